import { attempt, noop, onAbort } from '../../shared/base/async.js'
import { badParams, quote } from '../../shared/base/bus-error.js'
import { isService } from '../../shared/contract/address.js'
import type { PeerInfo } from '../../shared/contract/peer-info.js'
import type { TraceOptions, TraceRecord, Tracing } from '../../shared/features/tracing/record.js'
import { hideValues } from '../../shared/features/tracing/snapshot.js'
import type { TraceBatch, TraceSettings } from '../../shared/features/tracing/span-report.js'
import type { Environment } from '../../shared/protocol/environment.js'
import { isWeb } from '../../shared/protocol/identity.js'
import type { Directory } from '../directory/directory.js'
import type { Sessions } from '../sessions/sessions.js'
import type { PeerSession } from '../state/records.js'
import { Joiner, remember } from './joiner.js'
import { withoutPayloads } from './merge.js'
import { vetBatch } from './sanitize.js'

export type TraceListener = (record: TraceRecord) => unknown

interface CollectorDeps {
  readonly env: Environment
  readonly directory: Pick<Directory, 'labelOf'>
  readonly sessions: Pick<Sessions, 'all' | 'get' | 'joined' | 'left'>
}

interface Watcher {
  readonly listener: TraceListener
  readonly options: TraceOptions
}

/** How long a peer's reports gather before the host takes them. */
const GATHER_MS = 50
/** A peer that is frozen never answers, and must not hold up `ready` or `flush`. */
const ANSWER_MS = 1000
const DEFAULT_PAYLOAD_SIZE = 4096
export const MAX_PAYLOAD_SIZE = 4_000_000

function checkWatcher({ listener, options }: Watcher): void {
  const { maxPayloadSize: size = DEFAULT_PAYLOAD_SIZE } = options
  if (typeof listener !== 'function') throw badParams('trace takes a function, which is called with each record.')
  if (!(typeof size === 'number' && size >= 1 && size <= MAX_PAYLOAD_SIZE)) {
    throw badParams(`maxPayloadSize is ${quote(size)}. Give a number of characters from 1 to ${MAX_PAYLOAD_SIZE}.`)
  }
}

/** Takes every peer's reports for as long as anyone listens, and gives the listeners records. */
export class Collector {
  private readonly watchers = new Set<Watcher>()
  /** Those that have left too, since the other end reports on them later. */
  private readonly peers = new Map<string, PeerInfo>()
  private readonly withNews = new Set<PeerSession>()
  /** The host asks each for one batch at a time, which bounds what a page can make it read. */
  private readonly asked = new Set<PeerSession>()
  private settings: TraceSettings | undefined
  private pendingListeners = 0
  private joiner: Joiner | undefined
  private cancelGather: (() => void) | undefined

  constructor(private readonly deps: CollectorDeps) {
    deps.sessions.joined.add((session) => this.collectFrom(session))
    deps.sessions.left.add((session) => this.onLeft(session))
  }

  listen(listener: TraceListener, options: TraceOptions = {}): Tracing {
    const watcher = { listener, options }
    checkWatcher(watcher)
    this.watchers.add(watcher)
    if (options.pending) this.pendingListeners++
    const ready = this.configure()
    let unlisten = noop
    const stop = (): void => {
      unlisten()
      if (this.watchers.delete(watcher)) void this.configure()
    }
    unlisten = onAbort(options.signal, stop)
    return Object.assign(stop, { ready, flush: () => this.flush() })
  }

  private onLeft(session: PeerSession): void {
    this.withNews.delete(session)
    if (!this.joiner) return
    remember(this.peers, session.info.id, session.info)
    this.joiner.left(session.info, Date.now())
  }

  hasNews(session: PeerSession): void {
    if (!this.settings) return
    this.withNews.add(session)
    this.cancelGather ??= this.deps.env.clock.after(GATHER_MS, this.gather)
  }

  async flush(): Promise<void> {
    const { joiner } = this
    if (!joiner) return
    await this.collectFromAll()
    // An end that was still open a moment ago has had the other's last frame by now.
    const halfEnded = joiner.halfEnded()
    if (halfEnded.length > 0) await this.collectFromAll()
    for (const id of halfEnded) joiner.finish(id)
  }

  /** A tracer that is left running slows every promise in its process. */
  close(): void {
    if (this.watchers.size === 0) return
    this.watchers.clear()
    void this.configure()
  }

  /** Takes one peer's batch now. It never rejects. */
  async collectFrom(session: PeerSession): Promise<void> {
    const { settings, joiner } = this
    if (!settings || !joiner) return
    const { info } = session
    this.asked.add(session)
    let batch: TraceBatch
    try {
      const answer = await session.ask('trace', settings)
      batch = isWeb(info) ? vetBatch(answer, info, settings.payloadSize) : answer
    } catch {
      // A page's batch can be past a low limits.maxMessageBytes.
      batch = { reports: [], dropped: session.link.closed ? 0 : 1 }
    }
    this.asked.delete(session)
    if (joiner !== this.joiner) return
    for (const report of batch.reports) {
      const { other: id = '', side } = report
      const other = this.deps.sessions.get(id)?.info ?? this.peers.get(id)
      if (other || side === 'caller') joiner.add({ report, by: info, other })
    }
    if (batch.dropped > 0)
      for (const { options } of [...this.watchers]) this.tell(() => options.onDrop?.(batch.dropped, info))
    if (this.withNews.has(session)) this.hasNews(session)
  }

  private configure(): Promise<void> {
    const all = [...this.watchers].map(({ options }) => options)
    const sizes = all.map(({ payloads, maxPayloadSize = DEFAULT_PAYLOAD_SIZE }) => (payloads ? maxPayloadSize : 0))
    if (all.length > 0) {
      this.settings = {
        payloadSize: Math.max(...sizes),
        pending: all.some(({ pending }) => pending),
        listeners: this.pendingListeners,
        contexts: all.some(({ contexts }) => contexts),
      }
      this.joiner ??= new Joiner(this.deps.env.clock, this.emit)
      return this.collectFromAll()
    }
    this.joiner?.stop()
    this.cancelGather?.()
    this.settings = this.joiner = this.cancelGather = undefined
    this.peers.clear()
    this.withNews.clear()
    for (const session of this.deps.sessions.all) session.tell('trace', undefined)
    return Promise.resolve()
  }

  private async collectFromAll(): Promise<void> {
    const answers = this.deps.sessions.all.map((session) => this.collectFrom(session))
    await this.deps.env.clock.within(ANSWER_MS, Promise.all(answers))
  }

  private tell(call: () => unknown): void {
    attempt(call, noop, (error) => this.deps.env.report.error('A listener of host.trace() threw:', error))
  }

  private readonly gather = (): void => {
    this.cancelGather = undefined
    for (const session of this.withNews) {
      if (!this.asked.has(session) && this.withNews.delete(session)) void this.collectFrom(session)
    }
  }

  private readonly emit = (merged: TraceRecord): void => {
    const name = isService(merged.address) ? this.deps.directory.labelOf(merged.address, merged.method) : merged.name
    const named = name === merged.name ? merged : { ...merged, name }
    for (const { listener, options } of this.watchers) {
      const hidesContext = named.context !== undefined && !options.contexts
      const record = hidesContext ? { ...named, context: hideValues(named.context) } : named
      if (record.outcome === 'pending' && !options.pending) continue
      this.tell(() => listener(options.payloads || !this.settings?.payloadSize ? record : withoutPayloads(record)))
    }
  }
}
