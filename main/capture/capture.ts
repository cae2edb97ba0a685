import type { IpcMainEvent } from 'electron'
import type { PeerGroup } from '../../host/state/records.js'
import { BusError, badParams, quote } from '../../shared/base/bus-error.js'
import { entryOf } from '../../shared/base/collections.js'
import { forbidden } from '../../shared/contract/access.js'
import { channelLabel, IPC_ADDRESS, IPC_NAMESPACE, mayUseChannel } from '../../shared/contract/channels.js'
import type { PeerInfo } from '../../shared/contract/peer-info.js'
import { isOwnChannel } from '../../shared/peer/page/captured.js'
import { MAX_NAME_LENGTH } from '../../shared/protocol/frames.js'
import { Host } from '../host/host.js'
import type { PageDocument } from '../ipc/documents.js'
import { type ChannelMessage, checkElectron, dispatch } from '../ipc/electron-dispatch.js'
import type { ChannelHost } from '../ipc/gateway.js'
import type { AttachedWindow } from '../windows/attachment.js'
import { switchboard } from '../windows/switchboard.js'
import { spanOf, traceHandler, tracePush } from './channel-trace.js'

export interface IpcCapture {
  /**
   * By window, the channels that it has used or was refused, as its grant's `call` would list them. Its iframes' are
   * under 'name/frame'.
   */
  channels(): Record<string, string[]>
}

/** Answers a channel in place of the app's handlers. */
export type ChannelStub = (args: unknown[], peer: PeerInfo) => Promise<unknown>

/** A document's place in the host, which holds for as long as its window's grant stays the same. */
interface Standing {
  readonly window: AttachedWindow
  readonly grant: unknown
  readonly group: PeerGroup | BusError
  readonly used: Set<string> | undefined
}

const MAX_LISTED_WINDOWS = 1000
const MAX_LISTED_CHANNELS = 10_000

const ONLY_THE_PRELOAD =
  "Only the preload's ipcRenderer reaches a captured channel. Expose a function there that calls it, or give it a contract."

class Capture implements ChannelHost {
  /** The stub of a channel, by its label. */
  stubOf: ((label: string) => ChannelStub | undefined) | undefined
  private readonly standings = new WeakMap<PageDocument, Standing>()
  private readonly used = new Map<string, Set<string>>()

  constructor(private readonly host: Host) {}

  readonly handle: IpcCapture = {
    channels: () =>
      Object.fromEntries([...this.used].map(([name, channels]) => [name, [...channels].sort().map(channelLabel)])),
  }

  owns(document: PageDocument): boolean {
    return this.standingOf(document) !== undefined
  }

  refusalOf(document: PageDocument, message: ChannelMessage): BusError | undefined {
    const { group, used } = this.standingOf(document) as Standing
    const { channel } = message
    if (group instanceof BusError) return group
    if (isOwnChannel(channel)) return new BusError('FORBIDDEN', `The channel ${quote(channel)} is Portbus's own.`)
    if (used && used.size < MAX_LISTED_CHANNELS && channel.length <= MAX_NAME_LENGTH) used.add(channel)
    if (mayUseChannel(group.access, channel)) return undefined
    const refusal = forbidden(peerOf(document, group), 'call', channelLabel(channel))
    const { observer } = this.host.endpoint.hooks
    if (observer && document.link) spanOf(observer, document.link, message)?.end({ error: refusal })
    return refusal
  }

  logRefusal(document: PageDocument | undefined, text: string): void {
    const { logSink, sessions } = this.host
    const group = (document && this.standings.get(document)?.window.group.group) ?? sessions.main.group
    if (logSink.admits(group)) logSink.write({ level: 'error', peer: group.name, scope: 'portbus', text }, true)
  }

  deliver(document: PageDocument, message: ChannelMessage): unknown {
    const { observer } = this.host.endpoint.hooks
    const span = observer && document.link && spanOf(observer, document.link, message)
    return span ? traceHandler(span, message, (traced) => this.run(document, traced)) : this.run(document, message)
  }

  push({ link }: PageDocument, channel: string, args: unknown[], send: () => void): void {
    const { observer } = this.host.endpoint.hooks
    if (observer && link) tracePush(observer, link, channel, args, send)
    else send()
  }

  private run(document: PageDocument, message: ChannelMessage): unknown {
    const stub = this.stubOf?.(channelLabel(message.channel))
    if (!stub) return dispatch(document, message)
    const answer = stub(message.args, peerOf(document, this.standingOf(document)?.group as PeerGroup))
    if (message.kind === 'invoke') return answer
    const report = (error: unknown): void => this.host.log.error(`The stub of ${quote(message.channel)} threw:`, error)
    return answer.catch(report).then((result) => {
      if (message.kind === 'sendSync') (message.event as IpcMainEvent).returnValue = result
    })
  }

  private standingOf(document: PageDocument): Standing | undefined {
    const known = this.standings.get(document)
    if (known?.window.isAttached && known.grant === known.window.group.group.access) return known
    const window = this.host.windows.holding(document.contents)
    // What a page says as its window closes or the app quits is often what it most needs heard.
    if (!window) return this.host.status.stopped || document.contents.isDestroyed() ? known : undefined
    const group = window.groupOf(document.isTop, document.locations)
    const used = group instanceof BusError ? undefined : this.listOf(group.name)
    const standing = { window, grant: window.group.group.access, group, used }
    this.standings.set(document, standing)
    return standing
  }

  private listOf(name: string): Set<string> {
    if (this.used.size >= MAX_LISTED_WINDOWS && !this.used.has(name))
      this.used.delete([...this.used.keys()][0] as string)
    return entryOf(this.used, name, () => new Set<string>())
  }
}

function peerOf({ link }: PageDocument, { name }: PeerGroup): PeerInfo {
  return link?.remote.name === name ? link.remote : { id: '', name, kind: 'window' }
}

const captures = new WeakMap<Host, Capture>()

/** Lets a test answer captured channels. It does nothing unless the host captures them. */
export function stubChannels(host: Host, stubOf: Capture['stubOf']): void {
  const capture = captures.get(host)
  if (capture) capture.stubOf = stubOf
}

/**
 * Puts the app's `ipcMain` channels on the bus, for preloads that use the `ipcRenderer` of `portbus/preload`. Handlers
 * stay as they are. Each window needs 'ipc.*' or 'ipc.channel' in its grant's `call`.
 */
export function captureIpc(host: Host): IpcCapture {
  if (!(host instanceof Host)) throw badParams('captureIpc takes the host that createHost() returned.')
  const known = captures.get(host)
  if (known) return known.handle
  checkElectron()
  host.status.checkOpen()
  if (host.endpoint.server.bindings.has(IPC_ADDRESS))
    throw new BusError('CONFLICT', 'captureIpc needs the namespace "ipc", which a service has. Rename that service.')
  // It holds the namespace, and answers those who try a channel over a link.
  const refuse = (): never => {
    throw new BusError('FORBIDDEN', ONLY_THE_PRELOAD)
  }
  host
    .register({ namespace: IPC_NAMESPACE, handle: refuse })
    .catch((error) => host.status.stopped || host.log.error(error))
  const capture = new Capture(host)
  captures.set(host, capture)
  switchboard().ipc.hosts.unshift(capture)
  return capture.handle
}
