import { type Address, isReserved, TOPICS } from '../../contract/address.js'
import type { Schema } from '../../contract/schema/standard.js'
import type { Control, Ops } from '../../protocol/control.js'
import type { Environment } from '../../protocol/environment.js'
import { KIND_NAMES, PUBLISH } from '../../protocol/frames.js'
import { isWeb } from '../../protocol/identity.js'
import type { ExchangeFacts, Hooks, Observer, OutgoingSpan, PayloadSchemas } from '../../rpc/hooks/hooks.js'
import type { IncomingRequest } from '../../rpc/incoming/request.js'
import type { Packed } from '../../values/pack.js'
import { Span, type SpanOwner } from './span.js'
import {
  MAX_BATCH_SIZE,
  MAX_REPORTS,
  type SpanReport,
  type TraceBatch,
  type TraceHostOps,
  type TracePeerOps,
  type TraceSettings,
} from './span-report.js'

/** Node's `AsyncLocalStorage`. Without one, a parent is known only until its handler's first `await`. */
interface AsyncContext {
  run<T>(span: unknown, work: () => T): T
  getStore(): unknown
  disable(): void
}

type NodeProcess = { getBuiltinModule?(name: string): { AsyncLocalStorage: new () => AsyncContext } }

const MAX_ID_LENGTH = 128
/** `Date.now()` has whole milliseconds, so a smaller difference from it means nothing. */
const DRIFT_MS = 2

function isTraced(address: Address): boolean {
  return !isReserved(address) || address === TOPICS
}

export interface TracerDeps {
  readonly env: Environment
  readonly hooks: Hooks
  readonly host: Control<TraceHostOps>
  readonly ledger: { nextOrder(): number }
  /** The requests that have yet to be sent. */
  waiting(): Iterable<{ observe(): void }>
  /** The exchanges that this peer is serving. */
  served(): Iterable<IncomingRequest>
}

/** Holds what this peer has seen until the host takes it. A peer has one only while somebody listens. */
class Tracer implements Observer, SpanOwner {
  private finished: SpanReport[] = []
  /** Open spans with something new to tell. */
  private readonly open = new Set<Span>()
  private size = 0
  private dropped = 0
  private hasTold = false
  private origin = 0
  private running: Span | undefined
  private readonly context: AsyncContext | undefined

  constructor(
    private readonly deps: TracerDeps,
    public settings: TraceSettings,
  ) {
    // Looked up, since an import would break a page's bundle. Node's hooks are not safe in a renderer that has them.
    const node = isWeb(deps.env.self) ? undefined : (globalThis as { process?: NodeProcess }).process
    const hooks = node?.getBuiltinModule?.('node:async_hooks')
    this.context = hooks && new hooks.AsyncLocalStorage()
    this.setOrigin()
  }

  /** The span whose handler is running. */
  private get current(): Span | undefined {
    return (this.context?.getStore() as Span | undefined) ?? this.running
  }

  now(): number {
    return this.origin + performance.now()
  }

  within<T>(span: Span | undefined, work: () => T): T {
    if (this.deps.hooks.observer !== this) return work()
    if (this.context) return this.context.run(span, work)
    const outer = this.running
    this.running = span
    try {
      return work()
    } finally {
      this.running = outer
    }
  }

  detached<T>(work: () => T): T {
    return this.within(undefined, work)
  }

  deliveredTo(peer: string): void {
    this.current?.deliveredTo(peer)
  }

  calling(
    { kind, address, method, value }: ExchangeFacts,
    schemas: () => PayloadSchemas | undefined,
    previous?: OutgoingSpan,
  ): Span | undefined {
    if (!isTraced(address)) return undefined
    const earlier = previous instanceof Span && previous.tracer === this ? previous.report : undefined
    const span = this.begin(KIND_NAMES[kind], address, method, earlier)
    span.takeParams(value, schemas)
    return span
  }

  serving(
    ...[{ kind, address, method, link, extra, value }, schemas]: Parameters<Observer['serving']>
  ): Span | undefined {
    if (!isTraced(address)) return undefined
    const [serial, root] = Array.isArray(extra?.trace) ? extra.trace : []
    const joins = Number.isSafeInteger(serial) && typeof root === 'string' && root.length <= MAX_ID_LENGTH
    const id = joins ? `${link.remote.id}#${serial}` : this.nextId()
    const span = this.track({
      id,
      side: joins ? 'server' : 'alone',
      kind: KIND_NAMES[kind],
      address,
      method,
      rootId: joins ? root : id,
      startedAt: this.now(),
      other: link.remote.id,
    })
    if (kind === PUBLISH) span.report.receivers = []
    span.takeParams(value, schemas)
    return span
  }

  /** Traces one `emit`, which `send` delivers. */
  emitting(address: Address, method: string, data: Packed, schema: Schema | undefined, send: () => void): void {
    const span = this.begin('event', address, method)
    span.report.receivers = []
    span.takeParams(data, () => ({ input: schema }))
    this.within(span, send)
    span.end()
  }

  changed(span: Span): void {
    if (!this.settings.pending || this.open.size >= MAX_REPORTS || span.report.endedAt !== undefined) return
    this.open.add(span)
    this.tellHost()
  }

  ended(span: Span): void {
    this.open.delete(span)
    if (this.finished.length >= MAX_REPORTS || this.size >= MAX_BATCH_SIZE) this.dropped++
    else {
      this.finished.push(span.report)
      this.size += span.size
    }
    this.tellHost()
  }

  /** Reports what this peer is serving already. Of one that began untraced, the start and the params are not known. */
  reportOpen(): void {
    for (const request of this.deps.served()) {
      const { span, kind, address, method, link } = request
      if (span instanceof Span && span.tracer === this) this.changed(span)
      else {
        // Its caller may have begun to trace a moment sooner. With a span, that number is from tracing that has ended.
        const extra = span ? undefined : request.extra
        const adopted = this.serving({ kind, address, method, link, extra }, () => undefined)
        if (adopted) adopted.report.ranAt = adopted.report.startedAt
        request.span = adopted
      }
    }
  }

  /** It was refused, and another peer will report on it. */
  forget(span: Span): void {
    span.report.endedAt = 0
    this.open.delete(span)
  }

  take(): TraceBatch {
    const { finished: reports, dropped } = this
    for (const span of this.open) {
      if (reports.length >= MAX_REPORTS || this.size >= MAX_BATCH_SIZE) break
      this.size += span.size
      reports.push({ ...span.report })
    }
    this.open.clear()
    this.finished = []
    this.size = this.dropped = 0
    this.hasTold = false
    this.setOrigin()
    return { reports, dropped }
  }

  stop(): void {
    this.deps.hooks.observer = undefined
    this.context?.disable()
  }

  private begin(kind: SpanReport['kind'], address: Address, method: string, previous?: SpanReport): Span {
    const id = this.nextId()
    const parent = previous ? undefined : this.current?.report
    const parentId = previous?.parentId ?? parent?.id
    const rootId = parentId === undefined ? id : ((previous ?? parent) as SpanReport).rootId
    const attempt = (previous?.attempt ?? 0) + 1
    return this.track({ id, side: 'caller', kind, address, method, rootId, parentId, attempt, startedAt: this.now() })
  }

  private track(report: SpanReport): Span {
    const span = new Span(this, report)
    this.changed(span)
    return span
  }

  private nextId(): string {
    return `${this.deps.env.self.id}#${this.deps.ledger.nextOrder()}`
  }

  /** The host then comes for the batch, so a hidden page needs no timer and a busy host is never flooded. */
  private tellHost(): void {
    if (this.hasTold || this.deps.hooks.observer !== this) return
    this.hasTold = true
    this.deps.host.tell('traced', undefined)
  }

  /** Processes share the wall clock. Their finer clocks agree with it until the machine sleeps. */
  private setOrigin(): void {
    const wall = Date.now() + 0.5 - performance.now()
    if (Math.abs(wall - this.origin) < DRIFT_MS) return
    this.origin = Math.abs(wall - performance.timeOrigin) < DRIFT_MS ? performance.timeOrigin : wall
  }
}

/** Starts, changes or stops a peer's tracing when the host asks, and hands over what it has seen. */
export function tracingOps(deps: TracerDeps): Ops<TracePeerOps> {
  const { hooks } = deps
  return {
    trace(settings) {
      const tracer = hooks.observer instanceof Tracer ? hooks.observer : undefined
      const hasNewListener = settings?.pending && settings.listeners !== tracer?.settings.listeners
      const batch = tracer?.take() ?? { reports: [], dropped: 0 }
      if (!settings) tracer?.stop()
      else if (tracer) tracer.settings = settings
      else {
        hooks.observer = new Tracer(deps, settings)
        // A page's first calls are made before the host can tell it to trace, and are the likeliest to be refused.
        for (const request of deps.waiting()) request.observe()
      }
      if (hasNewListener && hooks.observer instanceof Tracer) hooks.observer.reportOpen()
      return batch
    },
  }
}
