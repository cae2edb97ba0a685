import { noop } from '../../shared/base/async.js'
import { BusError, badParams, quote } from '../../shared/base/bus-error.js'
import { Listeners } from '../../shared/base/listeners.js'
import { FULL_ACCESS, mayCall } from '../../shared/contract/access.js'
import type { Address } from '../../shared/contract/address.js'
import type { PeerInfo } from '../../shared/contract/peer-info.js'
import type { OperationTable } from '../../shared/protocol/control.js'
import type { Environment } from '../../shared/protocol/environment.js'
import { isWeb, MAIN } from '../../shared/protocol/identity.js'
import type { Link } from '../../shared/protocol/link.js'
import type { Port } from '../../shared/protocol/port.js'
import { controlOf, controlOver } from '../../shared/rpc/control.js'
import type { Server } from '../../shared/rpc/incoming/server.js'
import type { Links } from '../../shared/rpc/links.js'
import type { RequestLedger } from '../../shared/rpc/outgoing/ledger.js'
import type { Directory } from '../directory/directory.js'
import { limitsBetween } from '../state/limits.js'
import { accessOf, PeerGroup, PeerSession, type SessionOptions } from '../state/records.js'
import type { HostStatus } from '../state/status.js'
import { stampFor } from './contexts.js'

interface SessionsDeps {
  readonly env: Environment
  readonly ledger: RequestLedger
  readonly links: Links
  readonly server: Pick<Server, 'regrant'>
  readonly status: HostStatus
  readonly directory: Directory
  /** Whether to keep stacks and causes from pages. */
  readonly redact: boolean
  /** What main answers as a peer. */
  readonly mainOps: OperationTable
}

export function checkName(name: unknown): void {
  if (typeof name === 'string' && /^[^/\p{Cc}]{1,128}$/u.test(name)) return
  throw badParams(`${quote(name)} can't be a peer's name. Use up to 128 characters, with no slash or line break.`)
}

/** Who is on the bus: the names that are taken, and the peers that are connected under them. */
export class Sessions {
  readonly groups = new Map<string, PeerGroup>()
  readonly main: PeerSession
  /** Fires before anything that the new peer has sent is read. */
  readonly joined: Listeners<PeerSession>
  readonly left: Listeners<PeerSession>
  private readonly byId = new Map<string, PeerSession>()
  private lastId = 0

  constructor(private readonly deps: SessionsDeps) {
    const onThrow = (error: unknown): void => deps.env.report.error(error)
    this.joined = new Listeners(onThrow)
    this.left = new Listeners(onThrow)
    const group = new PeerGroup(MAIN.name, 'main', FULL_ACCESS)
    this.main = new PeerSession(group, deps.links.loopback, controlOf(deps.mainOps, noop), {})
    this.groups.set(group.name, group)
    this.add(this.main)
  }

  get all(): PeerSession[] {
    return [...this.byId.values()]
  }

  get(id: string): PeerSession | undefined {
    return this.byId.get(id)
  }

  /** The session at the other end of one of main's links. */
  on(link: Link): PeerSession | undefined {
    const session = this.byId.get(link.remote.id)
    return session?.link === link ? session : undefined
  }

  /** The first of `base`, `base-2`, `base-3`… that no group has. */
  freeName(base: string): string {
    let name = base
    for (let count = 2; this.groups.has(name); count++) name = `${base}-${count}`
    return name
  }

  /** A worker that has stopped gives its name up to whoever asks for it. */
  addGroup(group: PeerGroup): void {
    this.deps.status.checkOpen()
    const holder = this.groups.get(group.name)
    if (holder === group) return
    if (holder && !(holder.supervisor && holder.failure)) {
      throw new BusError('CONFLICT', `The name ${quote(group.name)} belongs to another peer. Pick another name.`)
    }
    if (holder) this.removeGroup(holder)
    this.groups.set(group.name, group)
    this.deps.status.changed()
  }

  removeGroup(group: PeerGroup): void {
    const { directory, status } = this.deps
    if (this.groups.get(group.name) === group) this.groups.delete(group.name)
    for (const entry of directory.of(group)) directory.unexpect(entry)
    status.changed()
  }

  /** Says why a group serves nothing, or with `undefined` that it may again. */
  setFailure(group: PeerGroup, failure: BusError | undefined): void {
    if (group.failure === failure) return
    group.failure = failure
    this.deps.directory.touch(group)
    this.deps.status.changed()
  }

  /** Lets a peer in on `port`, and tells it who it is. */
  admit(group: PeerGroup, port: Port, options: SessionOptions = {}): PeerSession {
    const { env, ledger, links, directory } = this.deps
    const { origin, adopted } = options
    const kind = adopted ? 'web-worker' : group.kind
    const name = adopted ? `${group.name}/${adopted.name}` : group.name
    const info: PeerInfo = { id: `${kind}:${++this.lastId}`, name, kind, ...(origin === undefined ? {} : { origin }) }
    const limits = limitsBetween(env.limits, group)
    const link = links.add({
      remote: info,
      access: accessOf(group, options),
      redact: this.redacts(info),
      carriesCalls: true,
      limits,
      stamp: { whole: group.context },
      onClose: (reason) => this.remove(session, reason),
    })
    const session = new PeerSession(group, link, controlOver(ledger, link), options)
    this.add(session)
    const views = directory.addresses.map((address) => directory.viewOf(session, address))
    session.tell('welcome', {
      self: info,
      limits,
      stamp: stampFor(session, session),
      directory: views.filter(([, providers]) => providers.length > 0),
    })
    this.joined.emit(session)
    link.plug(port)
    return session
  }

  /** Whether stacks and causes are kept from this peer. */
  redacts(peer: PeerInfo): boolean {
    return this.deps.redact && isWeb(peer)
  }

  /** Holds what a session has open in main to its group's new access. */
  applyAccess(session: PeerSession): void {
    const { links, server, status } = this.deps
    const caller = links.callerOn(session.link)
    if (caller) server.regrant(caller, session.access)
    status.changed()
  }

  /** Sends it nothing new. What it has already goes on. */
  retire(session: PeerSession): void {
    session.retired = true
    this.deps.directory.touch(session.group)
  }

  /** Tells every peer that may call an address who serves it now. */
  announce(address: Address): void {
    for (const session of this.all) {
      if (mayCall(session.access, address)) session.tell('directory', [this.deps.directory.viewOf(session, address)])
    }
  }

  private add(session: PeerSession): void {
    this.byId.set(session.info.id, session)
    session.group.sessions.add(session)
    this.deps.status.changed()
  }

  /** Ends everything that a connection held. */
  private remove(session: PeerSession, reason: BusError): void {
    const { info, link } = session
    session.retired = true
    this.byId.delete(info.id)
    session.group.sessions.delete(session)
    for (const instance of [...session.instances.values()]) this.deps.directory.release(instance)
    for (const leave of [...session.tickets.values()]) leave()
    for (const worker of session.webWorkers) worker.link.close(reason)
    // A page could close this link alone and keep its direct ones. A process's direct links close when it exits.
    const others = new Set([...session.servers, ...(isWeb(info) ? session.callers : [])])
    const { code, message } = reason.code === 'FORBIDDEN' ? link.gone('was detached') : reason
    const hasLeft = reason.code === 'PEER_GONE'
    for (const other of others) other.ask('evict', { peer: info.id, code, message, hasLeft }).catch(noop)
    for (const server of session.servers) server.callers.delete(session)
    for (const caller of session.callers) caller.servers.delete(session)
    this.left.emit(session)
    session.options.onClose?.(reason)
    this.deps.status.changed()
  }
}
