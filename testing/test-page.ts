import type { BaseHost } from '../host/host.js'
import type { WindowGroup } from '../host/sessions/window-group.js'
import { soon } from '../shared/base/async.js'
import { BusError, quote } from '../shared/base/bus-error.js'
import type { Grant } from '../shared/contract/grant.js'
import { createPageEndpoint, PagePeer } from '../shared/peer/page/page-peer.js'
import { MAIN } from '../shared/protocol/identity.js'
import type { Link } from '../shared/protocol/link.js'
import { emptyEndpoint, installAppPage, takeAppEndpoint } from './app-page.js'
import { sever } from './sever.js'

type PageHost = Pick<BaseHost, 'platform' | 'status' | 'sessions' | 'store'>

/** A page in a window of the test host: the peer that `connect()` would give, and what can happen to its window. */
export class TestPage extends PagePeer {
  /** @internal */
  private readonly host: PageHost
  /** @internal */
  private readonly group: WindowGroup
  /** @internal */
  private readonly isApps: boolean
  /** @internal */
  private hasEnded = false

  /** With `isApps` it is the page that the app's own `connect()` gives. @internal */
  constructor(host: PageHost, group: WindowGroup, isApps = false) {
    const { clock } = host.platform
    const dial = (link: Link): void => this.dial(link)
    super((isApps && takeAppEndpoint(clock)) || createPageEndpoint(dial, clock))
    this.host = host
    this.group = group
    this.isApps = isApps
    if (isApps) installAppPage(this)
    // A page that has gone doesn't live to complain of it.
    const mutes = (scope?: string): boolean =>
      this.hasEnded || (host.status.stopped !== undefined && scope === 'portbus')
    this.endpoint.uplink.redirect({ dial, redials: true, mutes })
    this.endpoint.mirrors.readFirstPaint = (...asked) => host.store.firstPaint(group.group.access, ...asked)
    this.endpoint.uplink.link()
  }

  /** The window's name. Unlike `info.name`, it is known at once. */
  get name(): string {
    return this.group.group.name
  }

  /** Replaces the window's grant, as `update` on an attachment does. */
  update(grant: Grant): Promise<void> {
    return this.group.update(grant)
  }

  /** Replaces the window's context, as `setContext` on an attachment does. */
  setContext(context: unknown): Promise<void> {
    return this.group.setContext(context)
  }

  detach(): Promise<void> {
    return this.group.detach()
  }

  /** Ends this page, and gives the window's next one. */
  reload(): TestPage {
    this.end('was reloaded')
    for (const session of [...this.group.group.sessions]) this.group.supersede(session)
    return new TestPage(this.host, this.group, this.isApps)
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
    if (this.isApps) emptyEndpoint(this.endpoint, `This page ${what}.`)
    else sever(this.endpoint.links, `This page ${what}.`)
  }

  /** @internal */
  private dial(link: Link): void {
    const { group } = this
    const { platform, status, sessions } = this.host
    const refuse = (code: string, message: string): void => soon(() => link.close(new BusError(code, message)))
    if (status.stopped) return refuse('PEER_GONE', status.stopped.message)
    if (this.hasEnded) return refuse('PEER_GONE', 'This page has ended. After reload(), use the page that it returns.')
    if (sessions.groups.get(group.group.name) !== group.group)
      return refuse('FORBIDDEN', 'This window is not attached to the bus.')
    const [near, far] = platform.createChannel(MAIN.name, this.name)
    group.admit(far, { origin: 'file://' })
    link.plug(near)
  }
}
