import type { IpcMainEvent, MessagePortMain, WebContents, WebFrameMain } from 'electron'
import type { Sessions } from '../../host/sessions/sessions.js'
import type { WindowGroup, WindowOptions } from '../../host/sessions/window-group.js'
import { checkGrant } from '../../host/sessions/window-group.js'
import { checkLimits, limitsBetween } from '../../host/state/limits.js'
import type { LogSink } from '../../host/state/log-sink.js'
import type { PeerGroup, PeerSession } from '../../host/state/records.js'
import type { Store } from '../../host/store/store.js'
import { markHandled } from '../../shared/base/async.js'
import { BusError, pastLimit, quote } from '../../shared/base/bus-error.js'
import type { Grant } from '../../shared/contract/grant.js'
import type { PeerInfo } from '../../shared/contract/peer-info.js'
import { type Hello, PICKED, WAKE } from '../../shared/peer/page/handshake.js'
import type { Environment } from '../../shared/protocol/environment.js'
import { PROTOCOL_VERSION } from '../../shared/protocol/frames.js'
import type { Link } from '../../shared/protocol/link.js'
import { copyContext } from '../../shared/rpc/context/cell.js'
import type { PathGrants } from '../paths/path-grants.js'
import { admits, type Origins, parseOrigins } from './origins.js'
import type { AnswerFirstPaint } from './switchboard.js'
import { switchboard } from './switchboard.js'

export interface FrameGrant extends Grant {
  /** Origins that may connect besides the app's own, like 'https://example.com', or the file: URL of a folder. */
  readonly origins?: readonly string[]
}

export interface FrameOptions extends FrameGrant, WindowOptions {}

export interface WindowGrant extends FrameGrant {
  /** What its iframes may do. Without this they can't connect. They also need `nodeIntegrationInSubFrames`. */
  readonly subframes?: FrameOptions
}

export interface AttachOptions extends WindowGrant, WindowOptions {
  /** Unique, and kept across reloads. Generated if left out. */
  readonly name?: string
}

export interface Attachment {
  readonly name: string
  /** Replaces the grant, and ends what it now forbids. `origins` stays unless given. Resolves once it holds everywhere. */
  update(grant: WindowGrant): Promise<void>
  /**
   * Replaces the window's context, or with `subframes` that of its iframes. `undefined` signs out. It authorizes again all
   * that is open, and resolves once every serving end has.
   */
  setContext(context: unknown, options?: { readonly subframes?: boolean }): Promise<void>
  /** Takes the window off the bus. Resolves once that holds everywhere. */
  detach(): Promise<void>
}

const DEV_SERVER_FIX = 'If it is the dev server, pass its URL as createHost({ devServer }).'

/** What attached windows need of the host. */
export interface WindowDeps {
  readonly env: Environment
  readonly sessions: Pick<Sessions, 'get' | 'freeName'>
  readonly logs: LogSink
  readonly store: Pick<Store, 'firstPaint'>
  addWindow(name: string, options: WindowOptions, awaited?: boolean): WindowGroup
}

/** Where a connection came from. */
interface Source extends Hello {
  readonly frame: number
  readonly group: WindowGroup
}

/** An attached window: who may connect from it, and under which grant. */
export class AttachedWindow implements Attachment {
  /** The part of it that an app holds. */
  readonly handle: Attachment
  readonly group: WindowGroup
  frameGroup: WindowGroup | undefined
  private origins: Origins
  private frameOrigins: Origins
  /** Kept here, since `update` may take the iframes' grant away and give it back. */
  private frameSettings: Pick<WindowOptions, 'context' | 'limits'>
  private readonly sources = new Map<PeerSession, Source>()
  private readonly ipc: WebContents['ipc']
  private detached: Promise<void> | undefined

  constructor(
    private readonly deps: WindowDeps,
    readonly name: string,
    readonly contents: WebContents,
    grant: AttachOptions,
    private readonly own: Origins,
    private readonly pathGrants: PathGrants,
    private readonly onDetach: () => void,
  ) {
    this.origins = parseOrigins(grant.origins)
    this.frameOrigins = parseOrigins(grant.subframes?.origins)
    if (grant.subframes) checkGrant(grant.subframes)
    this.frameSettings = {
      context: copyContext(grant.subframes?.context, deps.env.limits),
      limits: checkLimits(grant.subframes?.limits ?? grant.limits),
    }
    this.group = deps.addWindow(name, grant)
    void this.updateFrames(grant.subframes)
    switchboard().acceptors.set(contents, this.accept)
    switchboard().firstPaints.set(contents, this.firstPaint)
    this.ipc = contents.ipc
    this.ipc.on(PICKED, this.onPicked)
    contents.on('destroyed', this.onDestroyed)
    contents.on('render-process-gone', this.onCrash)
    contents.on('did-start-navigation', this.onNavigation)
    this.handle = { name, update: this.update, setContext: this.setContext, detach: this.detach }
    this.wake()
  }

  readonly update = (grant: WindowGrant): Promise<void> => {
    checkGrant(grant)
    if (grant.subframes) checkGrant(grant.subframes)
    if (this.detached) return this.afterDetach(this.detached)
    const origins = grant.origins ? parseOrigins(grant.origins) : this.origins
    this.frameOrigins = parseOrigins(grant.subframes?.origins)
    this.origins = origins
    const applied = [this.group.update(grant), this.updateFrames(grant.subframes)]
    for (const [session, source] of [...this.sources]) {
      if (!this.allows(source.group, source)) applied.push(source.group.expel([session], this.foreign(source)))
    }
    this.wake()
    return markHandled(Promise.all(applied).then(() => {}))
  }

  readonly setContext: Attachment['setContext'] = (context, options) => {
    if (this.detached) return this.afterDetach(this.detached)
    if (!options?.subframes) return this.group.setContext(context)
    this.frameSettings = { ...this.frameSettings, context: copyContext(context, this.deps.env.limits) }
    return this.frameGroup?.setContext(context) ?? Promise.resolve()
  }

  readonly detach = (): Promise<void> =>
    this.close(new BusError('FORBIDDEN', `The window ${quote(this.name)} was detached from the bus.`))

  close(reason: BusError): Promise<void> {
    if (this.detached) return this.detached
    const { contents } = this
    switchboard().acceptors.delete(contents)
    switchboard().firstPaints.delete(contents)
    this.ipc.off(PICKED, this.onPicked)
    contents.off('destroyed', this.onDestroyed)
    contents.off('render-process-gone', this.onCrash)
    contents.off('did-start-navigation', this.onNavigation)
    this.onDetach()
    this.detached = markHandled(Promise.all([this.group.close(reason), this.frameGroup?.close(reason)]).then(() => {}))
    return this.detached
  }

  /** The frame of a page or of its Web Worker, while that document is in it. */
  frameOf(peer: PeerInfo): WebFrameMain | undefined {
    const session = this.deps.sessions.get(peer.id)
    const source = session && this.sources.get(session.options.adopted?.page ?? session)
    if (!source || this.contents.isDestroyed()) return undefined
    const frame = this.contents.mainFrame.framesInSubtree.find((each) => each.frameTreeNodeId === source.frame)
    return frame?.origin === source.origin ? frame : undefined
  }

  get isAttached(): boolean {
    return this.detached === undefined
  }

  /** The group whose grant a document has, or why it has none. */
  groupOf(isTop: boolean, locations: readonly Pick<Hello, 'origin' | 'url'>[]): PeerGroup | BusError {
    const group = isTop ? this.group : this.frameGroup
    if (locations[0]?.url === '') return notLoadedYet()
    if (!group) return this.noSubframes()
    const foreign = locations.find((location) => !this.allows(group, location))
    return foreign ? this.foreign(foreign) : group.group
  }

  lists(origin: string): boolean {
    return this.origins.origins.includes(origin) || this.frameOrigins.origins.includes(origin)
  }

  /** A document keeps the standing that it loaded with, whatever it does to its URL afterwards. */
  private documentIn(frame: WebFrameMain, claimedUrl = frame.url): Pick<Hello, 'origin' | 'url'> {
    const { origin, url } = frame
    if (origin !== 'file://') return { origin, url }
    return { origin, url: switchboard().loadedUrls.of(this.contents, frame, claimedUrl) }
  }

  /** A window may close at any moment, and no grant or context matters to it then. */
  private afterDetach(detached: Promise<void>): Promise<void> {
    if (this.contents.isDestroyed()) return detached
    const problem = `The window ${quote(this.name)} is no longer attached. Call host.attach again.`
    return Promise.reject(new BusError('PEER_GONE', problem))
  }

  private updateFrames(grant: FrameGrant | undefined): Promise<void> | undefined {
    const { frameGroup } = this
    if (grant && frameGroup) return frameGroup.update(grant)
    this.frameGroup = grant && this.deps.addWindow(`${this.name}/frame`, { ...grant, ...this.frameSettings }, false)
    return frameGroup?.close(this.noSubframes())
  }

  /** Tells pages that were refused to try again. One that is still loading will ask by itself. */
  private wake(): void {
    if (this.contents.getURL() === '' || this.contents.isCrashed()) return
    for (const frame of this.contents.mainFrame.framesInSubtree) if (!frame.isDestroyed()) frame.send(WAKE)
  }

  private allows(group: WindowGroup, { origin, url }: Pick<Hello, 'origin' | 'url'>): boolean {
    return admits([this.own, this.origins, ...(group === this.group ? [] : [this.frameOrigins])], origin, url)
  }

  private foreign({ origin, url }: Pick<Hello, 'origin' | 'url'>): BusError {
    const page = quote(origin === 'file://' || origin === 'null' ? url : origin)
    const entry = origin === 'file://' ? 'the file: URL of its folder' : 'it'
    const isLocal = /^https?:\/\/(localhost|127\.0\.0\.1|\[::1\])(:|$)/.test(origin)
    const fix =
      origin === 'null'
        ? 'Its origin is "null", which can never connect.'
        : `Add ${entry} to \`origins\` in host.attach().${isLocal ? ` ${DEV_SERVER_FIX}` : ''}`
    return new BusError('FORBIDDEN', `The page at ${page} is not one of this app's own. ${fix}`, { data: { origin } })
  }

  private noSubframes(): BusError {
    return new BusError(
      'FORBIDDEN',
      `Iframes of ${quote(this.name)} may not connect. Grant \`subframes\` in host.attach().`,
    )
  }

  private readonly accept = (event: IpcMainEvent, given: unknown, port: MessagePortMain): Link => {
    const { logs } = this.deps
    try {
      const source = this.sourceOf(event, given as Partial<Hello> | null)
      this.makeRoomFor(source)
      const session: PeerSession = source.group.admit(port, {
        origin: source.origin,
        onClose: () => this.sources.delete(session),
      })
      this.sources.set(session, source)
      return session.link
    } catch (error) {
      const { code, message } = error as BusError
      const text = `A page was refused: ${message}`
      if (code !== 'CANCELLED' && logs.admits(this.group.group))
        logs.write({ level: 'warn', peer: this.name, scope: 'portbus', text }, true)
      throw error
    }
  }

  /** `senderFrame` follows navigation, so it is read now, and must agree with what the document says of itself. */
  private sourceOf({ senderFrame: frame }: IpcMainEvent, hello: Partial<Hello> | null): Source {
    if (hello?.version !== PROTOCOL_VERSION) {
      const versions = `The preload speaks protocol ${quote(hello?.version)}, and the host ${PROTOCOL_VERSION}.`
      throw new BusError('FORBIDDEN', `${versions} Build the preload and main with one version of Portbus.`)
    }
    const claimed = {
      version: hello.version,
      origin: String(hello.origin),
      url: String(hello.url),
      document: String(hello.document),
    }
    // After a crash, Electron goes on calling the main frame detached, whatever it loads next.
    const hasLeft = !frame || (frame.detached && frame !== this.contents.mainFrame)
    if (hasLeft) throw new BusError('CANCELLED', 'The page left before it could connect.')
    if (frame.url === '') throw notLoadedYet()
    const isTop = frame.parent === null
    const group = isTop ? this.group : this.frameGroup
    if (!group) throw this.noSubframes()
    const document = this.documentIn(frame, claimed.url)
    if (!this.allows(group, document)) {
      if (isTop) group.losePage('shows a page that may not connect')
      throw this.foreign(document)
    }
    // With the `grantFileProtocolExtraPrivileges` fuse off, a file: page sees its own origin as "null".
    if (claimed.origin === 'null' && claimed.url.startsWith('file:') && frame.origin === 'file://') {
      claimed.origin = frame.origin
    }
    if (claimed.origin !== frame.origin || !this.allows(group, claimed)) throw this.foreign(claimed)
    return { ...claimed, frame: frame.frameTreeNodeId, group }
  }

  private makeRoomFor({ frame, document, group }: Source): void {
    const { maxConnections } = limitsBetween(this.deps.env.limits, group.group)
    const inFrame = [...this.sources].filter(([, source]) => source.frame === frame)
    const earlier = inFrame.filter(([, source]) => source.document !== document).map(([session]) => session)
    for (const session of earlier) group.supersede(session)
    if (inFrame.length < maxConnections) return
    if (!earlier[0]) throw pastLimit('OVERLOADED', "This page's count of connections", 'maxConnections', maxConnections)
    earlier[0].link.close(earlier[0].link.gone('has loaded another page'))
  }

  private readonly firstPaint: AnswerFirstPaint = ({ isTop, locations }, address, member, target) => {
    const group = this.groupOf(isTop, locations)
    return group instanceof BusError ? undefined : this.deps.store.firstPaint(group.access, address, member, target)
  }

  /** Only the preload's own world can send this, and it sends the path of a real `File`. */
  private readonly onPicked = ({ senderFrame: frame }: IpcMainEvent, path: unknown): void => {
    const group = frame?.parent === null ? this.group : this.frameGroup
    if (!frame || !group || !this.allows(group, this.documentIn(frame)) || typeof path !== 'string' || path === '')
      return
    this.pathGrants.add(this, path, frame.origin)
  }

  readonly onDestroyed = (): void => {
    void this.close(new BusError('PEER_GONE', `The window ${quote(this.name)} has closed.`))
  }

  private readonly onCrash = (): void => this.group.losePage('has crashed')

  private readonly onNavigation = (details: { isMainFrame: boolean; isSameDocument: boolean }): void => {
    if (details.isMainFrame && !details.isSameDocument && this.group.group.failure) this.group.expectPage()
  }
}

/** A debugger makes the preload run in a frame's first, empty document, which says nothing of the page to come. */
function notLoadedYet(): BusError {
  return new BusError('CANCELLED', 'The frame has not loaded a page yet. The preload runs again when it has.')
}
