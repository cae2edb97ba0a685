import { BusError, quote } from '../base/bus-error.js'
import type { LogLevel, WriteLog } from '../base/log.js'
import type { Access, Rules } from '../contract/access.js'
import type { Address } from '../contract/address.js'
import type { AnyContract } from '../contract/contract.js'
import type { MemberInfo } from '../contract/describe.js'
import type { Health } from '../contract/health.js'
import type { PeerInfo } from '../contract/peer-info.js'
import type { Fields } from '../contract/schema/cut.js'
import type { Discovery } from './discovery.js'
import type { Limits } from './limits.js'
import type { Link } from './link.js'

// Control operations are ordinary calls between a peer and the host, to the addresses `$host` and `$peer`. This file
// has the core's. A feature declares its own in an interface of the same shape, and adds handlers for them.

/** Main, a worker or a window that serves an address, or is expected to. */
export interface Provider {
  /** Its own name first, then those of its Web Workers that serve the address. */
  readonly names: readonly string[]
  /** The ids of the peers where it is up. */
  readonly peers: readonly string[]
  /** It is a pool, so a call needs a slot from the host first. */
  readonly queued: boolean
  /** It is the worker that this peer is part of, or a pool that this peer's window spawned. */
  readonly isOwn?: boolean
  readonly members?: Map<string, MemberInfo>
  /** Known in main only, where it lets `invoke` check what a window returns. */
  readonly contract?: AnyContract
  /** For a window, and told only to the app's own processes: the fields of a context that it may see. */
  readonly contextFields?: Fields
}

/** A page's context, as one serving end gets it: whole, or for a page that serves, cut for each address. */
export interface ContextStamp {
  readonly whole?: unknown
  readonly byAddress?: Map<Address, unknown>
}

/** An address with no providers has left the directory. */
export type DirectoryChanges = [address: Address, providers: Provider[]][]

/** What any peer may ask of the host. */
export interface HostOps {
  /** Throws why a call can't be served. Otherwise the caller's directory is now current, and a lazy worker is waking. */
  resolve(params: { address: Address; method: string; spelled?: string; target?: string; seen: boolean }): void
  /** Opens a direct link to a peer. */
  link(params: { peer: string }): { port: number; peer: PeerInfo; limits: Limits }
  /** Takes an address. Returns whether the service has to wait for its `turn`, because of what it needs. */
  claim(params: {
    address: Address
    name: string
    members?: Map<string, MemberInfo>
    needs: Address[]
    /** It was given to a worker's `serve()`, so the worker can't run without it. */
    required?: boolean
  }): boolean
  turn(params: { address: Address }): void
  up(params: { address: Address }): void
  release(params: { address: Address; error?: unknown }): void
  adopt(params: { rules: Rules; name?: string }): { port: number; peer: PeerInfo }
  disown(params: { peer: string }): void
  discover(params: undefined): Discovery
  log(params: { level: LogLevel; scope?: string; text: string; dropped: number }): void
}

/** What the host may ask of any peer. */
export interface PeerOps {
  welcome(params: { self: PeerInfo; limits: Limits; directory: DirectoryChanges; stamp: ContextStamp }): void
  directory(params: DirectoryChanges): void
  /** Gives a serving peer its end of a direct link. */
  accept(params: {
    port: number
    caller: PeerInfo
    access: Access
    redact: boolean
    limits: Limits
    stamp: ContextStamp
  }): void
  /** A caller's access has changed. */
  regrant(params: { peer: string; access: Access }): void
  /** A caller's context has changed. It answers once all that the caller has open has been authorized again. */
  restamp(params: { peer: string; stamp: ContextStamp }): void
  /** This peer's own context has changed everywhere, so what was refused may now be admitted. */
  contextChanged(params: undefined): void
  /** This peer's own grant has changed everywhere. */
  grantChanged(params: undefined): void
  /** Ends what this peer has open with another: all of it, or what it asked of one address. */
  evict(params: { peer: string; address?: Address; code: string; message: string; hasLeft?: boolean }): void
  stop(params: { address: Address; drainMs: number }): void
  health(params: { address: Address }): Health
  ping(params: undefined): void
  /** Whether this peer still awaits something that it sent to a silent one at least `olderThanMs` ago. */
  awaits(params: { peer: string; olderThanMs: number; streams: boolean }): boolean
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

/** The other end's operations. `tell` wants no answer. */
export interface Control<Table> {
  readonly ask: Ask<Table>
  readonly tell: Tell<Table>
}

/** A `Control` for any table. Its user narrows it to the operations that it needs. */
export interface AnyControl {
  readonly ask: (name: string, params: unknown) => Promise<never>
  readonly tell: (name: string, params: unknown) => void
}

/** A peer's way to the host. In main it is a function call. */
export interface Uplink extends AnyControl {
  /** The link that carries topics. Asking for it connects again if the last one has closed. */
  link(): Link
  /** Whether there is a link, or one on its way. */
  readonly isConnected: boolean
  /** Whether the directory has arrived. */
  readonly welcomed: boolean
  readonly ready: Promise<void>
  /** Main's services wait for `start()`, so `register` must not wait for them. */
  readonly holdsServices: boolean
  readonly writeLog: WriteLog
}

type Handler<Context> = (params: unknown, context: Context) => unknown

/** The operations that one end answers. Each feature adds its rows. */
export class OperationTable<Context = void> {
  private readonly handlers = new Map<string, Handler<Context>>()

  get names(): string[] {
    return [...this.handlers.keys()]
  }

  add<Table>(handlers: Ops<Table, Context>): void {
    for (const [name, handler] of Object.entries(handlers)) this.handlers.set(name, handler as Handler<Context>)
  }

  get(name: string): Handler<Context> | undefined {
    return this.handlers.get(name)
  }

  run(name: string, params: unknown, context: Context): unknown {
    const handler = this.handlers.get(name)
    if (!handler) throw new BusError('METHOD_NOT_FOUND', `The bus has no operation ${quote(name)}.`)
    return handler(params, context)
  }
}
