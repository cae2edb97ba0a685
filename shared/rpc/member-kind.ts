import type { Sequencer } from '../base/sequencer.js'
import type { Address } from '../contract/address.js'
import type { AnyContract, Member } from '../contract/contract.js'
import type { OperationTable, Uplink } from '../protocol/control.js'
import type { Environment } from '../protocol/environment.js'
import type { Kind } from '../protocol/frames.js'
import type { Hooks } from './hooks/hooks.js'
import type { BackgroundWork } from './incoming/background-work.js'
import type { ServedMember } from './incoming/handled-member.js'
import type { Server } from './incoming/server.js'
import type { Links } from './links.js'
import type { Mirrors } from './live/mirrors.js'
import type { LiveOwner } from './live/owner.js'
import type { RequestSpec } from './outgoing/request.js'
import type { ClientDeps } from './outgoing/subscription.js'

/** A request to one member of one client, less what differs from call to call. */
export type MemberSpec = Omit<RequestSpec, 'kind'>

/** The service that a member is part of. */
export interface MemberOwner {
  readonly env: Environment
  readonly hooks: Hooks
  /** Keeps the service's emits in order, and ahead of the replies that follow them, where a schema is async. */
  readonly emitOrder: Sequencer
  readonly address: Address
  readonly uplink: Uplink
  /** What `implement` was given. A kind checks the options that are its own. */
  readonly options: { readonly contract: AnyContract; readonly [option: string]: unknown }
  readonly live: LiveOwner
  readonly operations: OperationTable
  readonly background: BackgroundWork
  readonly server: Pick<Server, 'bindClients'>
  readonly links: Pick<Links, 'all'>
}

/** The parts of a peer that a member's client uses. */
export interface MemberDeps extends ClientDeps {
  readonly mirrors: Mirrors
}

/** One row of the table of member kinds, which `peer/member-kinds.ts` lists. A feature that adds a kind brings its row. */
export interface MemberKind<M extends Member = Member> {
  /** The kinds of exchange that it answers. */
  readonly exchanges: readonly Kind[]
  /** It has mirrors, so its service's calls run through `LiveOwner.runCall`. */
  readonly isLive?: boolean
  /** Its part of a typed client. */
  client(member: M, spec: MemberSpec, deps: MemberDeps): unknown
  /** Its part of a service. It is made before the set-up runs. `name` is 'namespace.member'. */
  serve(member: M, name: string, owner: MemberOwner): ServedMember
}
