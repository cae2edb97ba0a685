import type { Grant } from '../shared/access/grant.js'
import { BusError, quote } from '../shared/errors/bus-error.js'
import type { Hub } from '../shared/host/hub.js'
import type { Seat } from '../shared/host/members/seat.js'
import type { Link } from '../shared/link/link.js'
import { PagePeer } from '../shared/page/page-peer.js'
import type { WriteLog } from '../shared/peer/log.js'
import { soon } from '../shared/support/async.js'
import { emptyCore, installAppPage, takeAppCore } from './app-page.js'
import { sever } from './sever.js'

/** A page in a window of the test host: the peer that `connect()` would give, and what can happen to its window. */
export class TestPage extends PagePeer {
  /** @internal */
  private readonly hub: Hub
  /** @internal */
  private readonly seat: Seat
  /** @internal */
  private readonly isApps: boolean
  /** @internal */
  private hasEnded = false

  /** With `isApps` it is the page that the app's own `connect()` gives. @internal */
  constructor(hub: Hub, seat: Seat, isApps = false) {
    super('window', (link) => this.dial(link), hub.platform.clock, isApps ? takeAppCore(hub.platform.clock) : undefined)
    this.hub = hub
    this.seat = seat
    this.isApps = isApps
    if (isApps) installAppPage(this)
    // A page that has gone doesn't live to complain of it.
    const { uplink } = this.core
    const write = uplink.writeLog
    const writeLog: WriteLog = (...line) =>
      void (this.hasEnded || (hub.stopped && line[2] === 'portbus') || write(...line))
    Object.assign(uplink, { writeLog })
    this.core.uplink.link()
  }

  /** The window's name. Unlike `info.name`, it is known at once. */
  get name(): string {
    return this.seat.place.name
  }

  /** Replaces the window's grant, as `update` on an attachment does. */
  update(grant: Grant): Promise<void> {
    return this.seat.update(grant)
  }

  detach(): Promise<void> {
    return this.seat.close(
      new BusError('FORBIDDEN', `The window ${quote(this.seat.place.name)} was detached from the bus.`),
    )
  }

  /** Ends this page, and gives the window's next one. */
  reload(): TestPage {
    this.end('was reloaded')
    for (const member of [...this.seat.place.members]) this.seat.supersede(member)
    return new TestPage(this.hub, this.seat, this.isApps)
  }

  /** Ends this page. The window stays, and can be reloaded. */
  crash(): void {
    this.end('has crashed')
    this.seat.losePage('has crashed')
  }

  /** Ends this page and its window. */
  close(): void {
    this.end('has closed')
    void this.seat.close(new BusError('PEER_GONE', `The window ${quote(this.seat.place.name)} has closed.`))
  }

  /** @internal */
  private end(what: string): void {
    if (this.hasEnded) return
    this.hasEnded = true
    const cutOff = this.isApps ? emptyCore : sever
    cutOff(this.core, `This page ${what}.`)
  }

  /** @internal */
  private dial(link: Link): void {
    const { hub, seat } = this
    const refuse = (code: string, message: string): void => soon(() => link.close(new BusError(code, message)))
    if (hub.stopped) return refuse('PEER_GONE', hub.stopped.message)
    if (this.hasEnded) return refuse('PEER_GONE', 'This page has ended. After reload(), use the page that it returns.')
    if (hub.places.get(seat.place.name) !== seat.place)
      return refuse('FORBIDDEN', 'This window is not attached to the bus.')
    const [near, far] = hub.platform.createChannel(hub.core.self.name, this.name)
    seat.admit(far, { origin: 'file://' })
    link.plug(near)
  }
}
