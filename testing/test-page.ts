import type { Hub } from '../host/hub.js'
import type { WindowGroup } from '../host/sessions/window-group.js'
import { soon } from '../shared/base/async.js'
import { BusError, quote } from '../shared/base/bus-error.js'
import type { WriteLog } from '../shared/base/log.js'
import type { Grant } from '../shared/contract/grant.js'
import { PagePeer } from '../shared/peer/page/page-peer.js'
import type { Link } from '../shared/protocol/link.js'
import { emptyCore, installAppPage, takeAppCore } from './app-page.js'
import { sever } from './sever.js'

/** A page in a window of the test host: the peer that `connect()` would give, and what can happen to its window. */
export class TestPage extends PagePeer {
  /** @internal */
  private readonly hub: Hub
  /** @internal */
  private readonly group: WindowGroup
  /** @internal */
  private readonly isApps: boolean
  /** @internal */
  private hasEnded = false

  /** With `isApps` it is the page that the app's own `connect()` gives. @internal */
  constructor(hub: Hub, group: WindowGroup, isApps = false) {
    super('window', (link) => this.dial(link), hub.platform.clock, isApps ? takeAppCore(hub.platform.clock) : undefined)
    this.hub = hub
    this.group = group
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
    return this.group.group.name
  }

  /** Replaces the window's grant, as `update` on an attachment does. */
  update(grant: Grant): Promise<void> {
    return this.group.update(grant)
  }

  detach(): Promise<void> {
    return this.group.close(
      new BusError('FORBIDDEN', `The window ${quote(this.group.group.name)} was detached from the bus.`),
    )
  }

  /** Ends this page, and gives the window's next one. */
  reload(): TestPage {
    this.end('was reloaded')
    for (const session of [...this.group.group.members]) this.group.supersede(session)
    return new TestPage(this.hub, this.group, this.isApps)
  }

  /** Ends this page. The window stays, and can be reloaded. */
  crash(): void {
    this.end('has crashed')
    this.group.losePage('has crashed')
  }

  /** Ends this page and its window. */
  close(): void {
    this.end('has closed')
    void this.group.close(new BusError('PEER_GONE', `The window ${quote(this.group.group.name)} has closed.`))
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
    const { hub, group } = this
    const refuse = (code: string, message: string): void => soon(() => link.close(new BusError(code, message)))
    if (hub.stopped) return refuse('PEER_GONE', hub.stopped.message)
    if (this.hasEnded) return refuse('PEER_GONE', 'This page has ended. After reload(), use the page that it returns.')
    if (hub.groups.get(group.group.name) !== group.group)
      return refuse('FORBIDDEN', 'This window is not attached to the bus.')
    const [near, far] = hub.platform.createChannel(hub.core.self.name, this.name)
    group.admit(far, { origin: 'file://' })
    link.plug(near)
  }
}
