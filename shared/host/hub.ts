import { EVERYTHING, mayCall } from '../access/access.js'
import { type Address, DISCOVERY, HOST_CONTROL, PEER_CONTROL, TOPICS } from '../access/address.js'
import { askOver, controlBinding, tellOver } from '../calling/control.js'
import { BusError, badParams, quote } from '../errors/bus-error.js'
import type { Link } from '../link/link.js'
import type { Port } from '../link/port.js'
import { Core } from '../peer/core.js'
import { isWeb, MAIN, type PeerInfo } from '../peer/identity.js'
import type { Limits } from '../peer/limits.js'
import { noop, soon } from '../support/async.js'
import type { ClockOptions } from '../support/clock.js'
import { Listeners } from '../support/listeners.js'
import { Directory } from './directory/directory.js'
import { discoveryBinding } from './directory/discovery.js'
import { hostOps } from './host-ops.js'
import { Startup } from './lifecycle/startup.js'
import { type Logger, LogSink } from './log-sink.js'
import { Member, type MemberOptions } from './members/member.js'
import { Place } from './members/place.js'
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

type OpTable = Record<string, (params: unknown, member?: Member) => unknown>

export function checkName(name: unknown): void {
  if (typeof name === 'string' && /^[^/\p{Cc}]{1,128}$/u.test(name)) return
  throw badParams(`${quote(name)} can't be a peer's name. Use up to 128 characters, with no slash or line break.`)
}

/** The host's knowledge of who is on the bus. `BaseHost` is its public face. */
export class Hub {
  readonly core: Core
  readonly places = new Map<string, Place>()
  readonly members = new Map<string, Member>()
  readonly directory: Directory = new Directory((address) => this.announce(address))
  /** Fires a microtask after peers or services have come or gone. */
  readonly changes: Listeners = new Listeners((error) => this.core.report.error(error))
  readonly startup: Startup = new Startup(this)
  readonly traces: Collector = new Collector(this)
  readonly logs: LogSink
  readonly main: Member
  /** Set as soon as the host begins to stop. */
  stopped: BusError | undefined
  private readonly byLink = new Map<Link, Member>()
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
    this.main = this.seatMain()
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
        if (scope !== 'portbus' || this.logs.admits(this.main.place))
          this.logs.write({ level, peer: MAIN.name, scope, text })
      },
    }
    const control = controlBinding(ops, (link) => this.byLink.get(link))
    core.server.bindings.set(HOST_CONTROL, control).set(TOPICS, new Broker(this)).set(DISCOVERY, discoveryBinding(this))
  }

  memberOn(link: Link): Member {
    return this.byLink.get(link) as Member
  }

  checkOpen(): void {
    if (this.stopped) throw new BusError('PEER_GONE', `${this.stopped.message} Make a new one with createHost().`)
  }

  /** The first of `base`, `base-2`, `base-3`… that no place has. */
  freeName(base: string): string {
    let name = base
    for (let count = 2; this.places.has(name); count++) name = `${base}-${count}`
    return name
  }

  /** A worker that has stopped gives its name up to whoever asks for it. */
  addPlace(place: Place): void {
    this.checkOpen()
    const holder = this.places.get(place.name)
    if (holder === place) return
    if (holder && !(holder.kind === 'utility' && holder.failure)) {
      throw new BusError('CONFLICT', `The name ${quote(place.name)} belongs to another peer. Pick another name.`)
    }
    if (holder) this.removePlace(holder)
    this.places.set(place.name, place)
    this.changed()
  }

  removePlace(place: Place): void {
    if (this.places.get(place.name) === place) this.places.delete(place.name)
    for (const offer of this.directory.of(place)) this.directory.unexpect(offer)
    this.changed()
  }

  /** Says why a place serves nothing, or with `undefined` that it may again. */
  setFailure(place: Place, failure: BusError | undefined): void {
    if (place.failure === failure) return
    place.failure = failure
    this.directory.touch(place)
    this.changed()
  }

  /** Lets a peer in on `port`, and tells it who it is. */
  admit(place: Place, port: Port, options: MemberOptions = {}): Member {
    const { core } = this
    const { origin, adopted } = options
    const kind = adopted ? 'web-worker' : place.kind
    const name = adopted ? `${place.name}/${adopted.name}` : place.name
    const info: PeerInfo = { id: `${kind}:${++this.lastId}`, name, kind, ...(origin === undefined ? {} : { origin }) }
    const member = new Member(info, place, options)
    const redact = this.platform.redact && isWeb(info)
    const link = core.addLink({ remote: info, access: member.access, redact, onClose: (why) => this.drop(member, why) })
    member.link = link
    member.ask = (op, params) => askOver(core, link, PEER_CONTROL, op, params)
    member.tell = (op, params) => tellOver(link, PEER_CONTROL, op, params)
    this.enrol(member)
    core.router.links.set(info.id, link)
    const entries = this.directory.addresses.map((address) => this.directory.entryFor(member, address))
    const directory = entries.filter(([, providers]) => providers.length > 0)
    member.tell('welcome', { self: info, limits: core.limits, directory })
    if (core.stubs) member.tell('stub', core.stubs)
    void this.traces.collectFrom(member)
    link.plug(port)
    return member
  }

  /** Sends it nothing new. What it has already goes on. */
  retire(member: Member): void {
    member.retired = true
    this.directory.touch(member.place)
  }

  changed(): void {
    if (this.isChangeDue) return
    this.isChangeDue = true
    soon(() => {
      this.isChangeDue = false
      this.changes.emit()
    })
  }

  private seatMain(): Member {
    const place = new Place(MAIN.name, 'main', EVERYTHING)
    const main = new Member(MAIN, place, {})
    const run = (name: string, params: unknown): unknown => (this.core.ops as OpTable)[name]?.(params)
    main.link = this.core.loopback
    main.ask = async (name, params) => run(name, params) as never
    main.tell = run
    this.places.set(place.name, place)
    this.enrol(main)
    return main
  }

  private enrol(member: Member): void {
    this.members.set(member.info.id, member)
    this.byLink.set(member.link, member)
    member.place.members.add(member)
    this.changed()
  }

  private announce(address: Address): void {
    for (const member of [...this.members.values()]) {
      if (mayCall(member.access, address)) member.tell('directory', [this.directory.entryFor(member, address)])
    }
    this.startup.touch(address)
    this.changed()
  }

  /** Ends everything that a connection held. */
  private drop(member: Member, reason: BusError): void {
    const { info, link } = member
    member.retired = true
    this.members.delete(info.id)
    this.byLink.delete(link)
    member.place.members.delete(member)
    this.core.router.links.delete(info.id)
    for (const claim of [...member.claims.values()]) this.directory.release(claim)
    for (const leave of [...member.tickets.values()]) leave()
    for (const worker of member.webWorkers) worker.link.close(reason)
    // A page could close this link alone and keep its direct ones. A process's close with it.
    const others = new Set([...member.servers, ...(isWeb(info) ? member.callers : [])])
    const { code, message } = reason.code === 'FORBIDDEN' ? link.gone('was detached') : reason
    for (const other of others) other.ask('evict', { peer: info.id, code, message }).catch(noop)
    for (const server of member.servers) server.callers.delete(member)
    for (const caller of member.callers) caller.servers.delete(member)
    this.traces.left(member)
    member.options.onClose?.(reason)
    this.changed()
  }
}
