import type { Unfinished } from '../../testing/driver/probe.js'
import type { LogLevel } from '../base/log.js'
import type { Access, Rules } from '../contract/access.js'
import type { Address } from '../contract/address.js'
import type { AnyContract } from '../contract/contract.js'
import type { MemberInfo } from '../contract/describe.js'
import type { Health } from '../contract/service.js'
import type { TraceBatch, TraceSettings } from '../features/tracing/span-report.js'
import type { Discovery } from './discovery.js'
import type { PeerInfo } from './identity.js'
import type { Limits } from './limits.js'

/** Main, a worker or a window that serves an address, or is expected to. */
export interface Provider {
  /** Its own name first, then those of its Web Workers that serve the address. */
  readonly names: readonly string[]
  /** The peers where it is up. */
  readonly peers: readonly string[]
  /** A call needs a slot from the host first. */
  readonly queued: boolean
  readonly members?: Map<string, MemberInfo>
  /** Known in main only, where it lets `invoke` check what a window returns. */
  readonly contract?: AnyContract
}

/** An address with no providers has left the directory. */
export type DirectoryChanges = [address: Address, providers: Provider[]][]

export interface Slot {
  readonly peer: string
  readonly slot: number
}

/** What a peer may ask of the host. */
export interface HostOps {
  /** Throws why a call can't be served. Otherwise the caller's directory is now current, and a lazy worker is waking. */
  resolve(params: { address: Address; method: string; spelled?: string; target?: string; seen: boolean }): void
  link(params: { peer: string }): { port: number; peer: PeerInfo }
  /** Returns whether the service has to wait for its turn. */
  claim(params: { address: Address; name: string; members?: Map<string, MemberInfo>; needs: Address[] }): boolean
  turn(params: { address: Address }): void
  up(params: { address: Address }): void
  release(params: { address: Address; error?: unknown }): void
  queue(params: { ticket: number; address: Address; method: string; priority: number }): Slot
  leave(params: { ticket: number }): void
  adopt(params: { rules: Rules; name?: string }): { port: number; peer: PeerInfo }
  disown(params: { peer: string }): void
  discover(params: undefined): Discovery
  log(params: { level: LogLevel; scope?: string; text: string; dropped: number }): void
  /** This peer has something new for `trace`. It says so once for each time that it is asked. */
  traced(params: undefined): void
  // From a utility process only.
  booted(params: undefined): void
  done(params: { slot: number; used: boolean }): void
  /** The exchange in this slot has ended, and its handler runs on. */
  overrun(params: { slot: number }): void
  idle(params: { subscribed: boolean; used: boolean }): void
  uncaught(params: { error: unknown; fatal: boolean }): void
}

/** What the host may ask of a peer. */
export interface PeerOps {
  welcome(params: { self: PeerInfo; limits: Limits; directory: DirectoryChanges }): void
  directory(params: DirectoryChanges): void
  /** The slot that a queued call will have if nothing changes, so that it can wait at the worker. */
  prefetchSlot(params: { ticket: number; slot: Slot }): void
  accept(params: { port: number; caller: PeerInfo; access: Access; redact: boolean }): void
  /** A caller's access has changed. */
  regrant(params: { peer: string; access: Access }): void
  /** Ends what this peer has open with another: all of it, or what it asked of one address. */
  evict(params: { peer: string; address?: Address; code: string; message: string }): void
  stop(params: { address: Address; drainMs: number }): void
  health(params: { address: Address }): Health
  ping(params: undefined): void
  /** Whether this peer still awaits something that it sent to a silent one at least `olderThanMs` ago. */
  awaits(params: { peer: string; olderThanMs: number; streams: boolean }): boolean
  /** For tests: the members that a stub answers for. */
  stub(labels: ReadonlySet<string> | undefined): void
  unfinished(params: undefined): Unfinished[]
  /** Hands over what this peer has traced, and says how to go on. Without settings it stops. */
  trace(params: TraceSettings | undefined): TraceBatch
  // To a utility process only.
  configure(params: { pooled: boolean; paused: boolean; errorsAreFatal: boolean; idleMs: number }): void
  slot(params: { slot: number; caller: string }): void
  revoke(params: { slot: number }): void
  pause(params: { paused: boolean }): void
  /** Takes no more calls, and answers once the running ones have ended. */
  drain(params: { drainMs: number }): void
  /** Ends its streams and channels, so that it can be replaced. */
  endStreams(params: undefined): void
  /** Answers once the direct links have had every frame. */
  closeLinks(params: undefined): void
}

export type ParamsOf<Op> = Op extends (params: infer Params) => unknown ? Params : never
export type ResultOf<Op> = Op extends (params: never) => infer Result ? Result : never

/** Handlers for some of a table's operations. */
export type Ops<Table, Context = void> = {
  [Name in keyof Table]?: (
    params: ParamsOf<Table[Name]>,
    context: Context,
  ) => ResultOf<Table[Name]> | Promise<ResultOf<Table[Name]>>
}

export type Ask<Table> = <Name extends keyof Table & string>(
  name: Name,
  params: ParamsOf<Table[Name]>,
) => Promise<ResultOf<Table[Name]>>
export type Tell<Table> = <Name extends keyof Table & string>(name: Name, params: ParamsOf<Table[Name]>) => void
