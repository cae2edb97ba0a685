import { noop, soon } from '../shared/base/async.js'
import { BusError, badParams, quote } from '../shared/base/bus-error.js'
import type { ClockOptions } from '../shared/base/clock.js'
import { Listeners } from '../shared/base/listeners.js'
import { EVERYTHING, mayCall } from '../shared/contract/access.js'
import { type Address, DISCOVERY, HOST_CONTROL, PEER_CONTROL, TOPICS } from '../shared/contract/address.js'
import { Core } from '../shared/peer/core.js'
import { isWeb, MAIN, type PeerInfo } from '../shared/protocol/identity.js'
import type { Limits } from '../shared/protocol/limits.js'
import type { Link } from '../shared/protocol/link.js'
import type { Port } from '../shared/protocol/port.js'
import { askOver, controlBinding, tellOver } from '../shared/rpc/control.js'
import { Directory } from './directory/directory.js'
import { discoveryBinding } from './directory/discovery.js'
import { hostOps } from './host-ops.js'
import { Startup } from './lifecycle/startup.js'
import { type Logger, LogSink } from './log-sink.js'
import { PeerGroup } from './sessions/peer-group.js'
import { PeerSession, type SessionOptions } from './sessions/session.js'
import { Broker } from './topics/broker.js'
import { Collector } from './tracing/collector.js'

/** What the host needs of its runtime: Electron's main process, or a test. */
export interface Platform {
  /** It is told the names of the two peers. */
  createChannel(one: string, other: string): [Port, Port]
  readonly logger: Logger
  /** Whether to keep stacks and causes from pages. */
  readonly redact: boolean
  readonly clock?: ClockOptions
}

type OpTable = Record<string, (params: unknown, session?: PeerSession) => unknown>

export function checkName(name: unknown): void {
  if (typeof name === 'string' && /^[^/\p{Cc}]{1,128}$/u.test(name)) return
  throw badParams(`${quote(name)} can't be a peer's name. Use up to 128 characters, with no slash or line break.`)
}

/** The host's knowledge of who is on the bus. `BaseHost` is its public face. */
export class Hub {
  readonly core: Core
  readonly groups = new Map<string, PeerGroup>()
  readonly members = new Map<string, PeerSession>()
  readonly directory: Directory = new Directory((address) => this.announce(address))
  /** Fires a microtask after peers or services have come or gone. */
  readonly changes: Listeners = new Listeners((error) => this.core.report.error(error))
  readonly startup: Startup = new Startup(this)
  readonly traces: Collector = new Collector(this)
  readonly logs: LogSink
  readonly main: PeerSession
  /** Set as soon as the host begins to stop. */
  stopped: BusError | undefined
  private readonly byLink = new Map<Link, PeerSession>()
  private lastId = 0
  private isChangeDue = false

  constructor(
    readonly platform: Platform,
    limits: Limits,
  ) {
    const core = new Core(MAIN, platform.clock)
    this.core = core
    core.limits = limits
    this.logs = new LogSink(core, platform.logger)
    this.main = this.connectMain()
    const ops = hostOps(this)
    const run = (name: keyof typeof ops, params: unknown): unknown => ops[name](params, this.main)
    const { startup } = this
    core.uplink = {
      link: () => core.loopback,
      isConnected: true,
      welcomed: true,
      ready: Promise.resolve(),
      get holdsServices() {
        return !startup.started
      },
      ask: async (name, params) => run(name, params) as never,
      tell: run,
      writeLog: (level, text, scope) => {
        // A page can cause the bus's own lines at will, by calling a handler that throws.
        if (scope !== 'portbus' || this.logs.admits(this.main.group))
          this.logs.write({ level, peer: MAIN.name, scope, text })
      },
    }
    const control = controlBinding(ops, (link) => this.byLink.get(link))
    core.server.bindings.set(HOST_CONTROL, control).set(TOPICS, new Broker(this)).set(DISCOVERY, discoveryBinding(this))
  }

  sessionOn(link: Link): PeerSession {
    return this.byLink.get(link) as PeerSession
  }

  checkOpen(): void {
    if (this.stopped) throw new BusError('PEER_GONE', `${this.stopped.message} Make a new one with createHost().`)
  }

  /** The first of `base`, `base-2`, `base-3`… that no place has. */
  freeName(base: string): string {
    let name = base
    for (let count = 2; this.groups.has(name); count++) name = `${base}-${count}`
    return name
  }

  /** A worker that has stopped gives its name up to whoever asks for it. */
  addGroup(group: PeerGroup): void {
    this.checkOpen()
    const holder = this.groups.get(group.name)
    if (holder === group) return
    if (holder && !(holder.kind === 'utility' && holder.failure)) {
      throw new BusError('CONFLICT', `The name ${quote(group.name)} belongs to another peer. Pick another name.`)
    }
    if (holder) this.removeGroup(holder)
    this.groups.set(group.name, group)
    this.changed()
  }

  removeGroup(group: PeerGroup): void {
    if (this.groups.get(group.name) === group) this.groups.delete(group.name)
    for (const entry of this.directory.of(group)) this.directory.unexpect(entry)
    this.changed()
  }

  /** Says why a place serves nothing, or with `undefined` that it may again. */
  setFailure(group: PeerGroup, failure: BusError | undefined): void {
    if (group.failure === failure) return
    group.failure = failure
    this.directory.touch(group)
    this.changed()
  }

  /** Lets a peer in on `port`, and tells it who it is. */
  admit(group: PeerGroup, port: Port, options: SessionOptions = {}): PeerSession {
    const { core } = this
    const { origin, adopted } = options
    const kind = adopted ? 'web-worker' : group.kind
    const name = adopted ? `${group.name}/${adopted.name}` : group.name
    const info: PeerInfo = { id: `${kind}:${++this.lastId}`, name, kind, ...(origin === undefined ? {} : { origin }) }
    const session = new PeerSession(info, group, options)
    const redact = this.platform.redact && isWeb(info)
    const link = core.addLink({
      remote: info,
      access: session.access,
      redact,
      onClose: (why) => this.drop(session, why),
    })
    session.link = link
    session.ask = (op, params) => askOver(core, link, PEER_CONTROL, op, params)
    session.tell = (op, params) => tellOver(link, PEER_CONTROL, op, params)
    this.enrol(session)
    core.router.links.set(info.id, link)
    const entries = this.directory.addresses.map((address) => this.directory.viewOf(session, address))
    const directory = entries.filter(([, providers]) => providers.length > 0)
    session.tell('welcome', { self: info, limits: core.limits, directory })
    if (core.stubs) session.tell('stub', core.stubs)
    void this.traces.collectFrom(session)
    link.plug(port)
    return session
  }

  /** Sends it nothing new. What it has already goes on. */
  retire(session: PeerSession): void {
    session.retired = true
    this.directory.touch(session.group)
  }

  changed(): void {
    if (this.isChangeDue) return
    this.isChangeDue = true
    soon(() => {
      this.isChangeDue = false
      this.changes.emit()
    })
  }

  private connectMain(): PeerSession {
    const group = new PeerGroup(MAIN.name, 'main', EVERYTHING)
    const main = new PeerSession(MAIN, group, {})
    const run = (name: string, params: unknown): unknown => (this.core.ops as OpTable)[name]?.(params)
    main.link = this.core.loopback
    main.ask = async (name, params) => run(name, params) as never
    main.tell = run
    this.groups.set(group.name, group)
    this.enrol(main)
    return main
  }

  private enrol(session: PeerSession): void {
    this.members.set(session.info.id, session)
    this.byLink.set(session.link, session)
    session.group.members.add(session)
    this.changed()
  }

  private announce(address: Address): void {
    for (const session of [...this.members.values()]) {
      if (mayCall(session.access, address)) session.tell('directory', [this.directory.viewOf(session, address)])
    }
    this.startup.touch(address)
    this.changed()
  }

  /** Ends everything that a connection held. */
  private drop(session: PeerSession, reason: BusError): void {
    const { info, link } = session
    session.retired = true
    this.members.delete(info.id)
    this.byLink.delete(link)
    session.group.members.delete(session)
    this.core.router.links.delete(info.id)
    for (const instance of [...session.instances.values()]) this.directory.release(instance)
    for (const leave of [...session.tickets.values()]) leave()
    for (const worker of session.webWorkers) worker.link.close(reason)
    // A page could close this link alone and keep its direct ones. A process's close with it.
    const others = new Set([...session.servers, ...(isWeb(info) ? session.callers : [])])
    const { code, message } = reason.code === 'FORBIDDEN' ? link.gone('was detached') : reason
    for (const other of others) other.ask('evict', { peer: info.id, code, message }).catch(noop)
    for (const server of session.servers) server.callers.delete(session)
    for (const caller of session.callers) caller.servers.delete(session)
    this.traces.left(session)
    session.options.onClose?.(reason)
    this.changed()
  }
}
