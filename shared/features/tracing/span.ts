import { messageOf } from '../../base/bus-error.js'
import { isObject } from '../../base/collections.js'
import type { Schema } from '../../contract/schema/standard.js'
import { maskOf } from '../../contract/schema.js'
import { EVENT, FAILURE, ITEM, REFUSED, RESULT, type ServerFrame } from '../../protocol/frames.js'
import type { IncomingSpan, OutgoingSpan, PayloadSchemas } from '../../rpc/hooks/hooks.js'
import { codeOf } from '../../values/failure.js'
import type { Packed } from '../../values/pack.js'
import type { ErrorPlaceholder } from '../../values/placeholder.js'
import type { TraceError } from './record.js'
import { clip, hideValues, Snapshot } from './snapshot.js'
import { MAX_RECEIVERS, MAX_TEXT_LENGTH, type SpanReport, type TraceSettings } from './span-report.js'

/** The tracer that a span reports to. */
export interface SpanOwner {
  readonly settings: TraceSettings
  now(): number
  within(span: Span, work: () => void): void
  changed(span: Span): void
  ended(span: Span): void
  forget(span: Span): void
}

const FIRST_ITEMS = 10

function describeError(code: string | undefined, message: string, data: unknown): TraceError {
  const error = { code: clip(code ?? 'INTERNAL_ERROR', 256), message: clip(message, MAX_TEXT_LENGTH) }
  if (code !== 'FORBIDDEN' || !isObject(data) || !data.missing) return error
  return { ...error, missing: new Snapshot(MAX_TEXT_LENGTH).of([data.missing, 0], false) as TraceError['missing'] }
}

/** One end's part in an exchange, while it is traced. */
export class Span implements OutgoingSpan, IncomingSpan {
  /** Characters of payload taken. */
  size = 0
  private schemas: PayloadSchemas | undefined

  constructor(
    readonly tracer: SpanOwner,
    readonly report: SpanReport,
  ) {}

  /** Call it before the params are unpacked, which changes them. */
  takeParams(params: Packed, schemasOf: () => PayloadSchemas | undefined): void {
    if (this.tracer.settings.payloadSize === 0) return
    try {
      this.schemas = schemasOf()
    } catch {
      // A malformed URI, which the handler is about to refuse.
    }
    if (!this.schemas) return
    this.report.params = this.take(params, this.schemas.input)
    if (this.schemas.uri) this.report.uri = clip(this.schemas.uri, MAX_TEXT_LENGTH)
  }

  /** The caller is sending it. Returns what the serving end needs to report on the same exchange. */
  sendTo(peer: string): [serial: number, rootId: string] {
    const { id, rootId } = this.report
    this.report.other = peer
    return [Number(id.slice(id.lastIndexOf('#') + 1)), rootId]
  }

  /** Runs the handler, as the parent of the exchanges that it makes. */
  run(handler: () => void): void {
    this.report.ranAt = this.tracer.now()
    this.tracer.changed(this)
    this.tracer.within(this, handler)
  }

  identified(context: unknown, schema: Schema): void {
    const snapshot = new Snapshot(MAX_TEXT_LENGTH)
    const copy = snapshot.of([context, 0], maskOf(schema))
    this.report.context = this.tracer.settings.contexts ? copy : hideValues(copy)
    this.size += MAX_TEXT_LENGTH - snapshot.left
  }

  /** Sees each frame that the serving end sends. */
  sent([type, , value]: ServerFrame): void {
    const { report, schemas } = this
    if (type === REFUSED) this.tracer.forget(this)
    else if (type === FAILURE) this.takeFailure(value as Packed)
    else if (type === RESULT && schemas && !report.items) report.result = this.take(value as Packed, schemas.output)
    else if (type === ITEM || type === EVENT) {
      report.items = (report.items ?? 0) + 1
      if (schemas && type === ITEM && report.items <= FIRST_ITEMS && this.size < this.tracer.settings.payloadSize) {
        report.result = [...((report.result as unknown[]) ?? []), this.take(value as Packed, schemas.output)]
      }
      this.tracer.changed(this)
    }
  }

  deliveredTo(peer: string): void {
    const { receivers } = this.report
    if (receivers && receivers.length < MAX_RECEIVERS && !receivers.includes(peer)) receivers.push(peer)
  }

  end(failure?: { error: unknown }): void {
    const { report } = this
    if (report.endedAt !== undefined) return
    report.endedAt = this.tracer.now()
    const error = failure?.error as Error & { data?: unknown }
    if (failure) report.error ??= describeError(codeOf(error) ?? error?.name, messageOf(error), error?.data)
    this.tracer.ended(this)
  }

  private takeFailure(packed: Packed): void {
    const [{ name, message, fields }, , placeholders] = packed as [ErrorPlaceholder, number, ErrorPlaceholder[]]
    const error = describeError(codeOf(fields) ?? name, message, fields.data)
    const { schemas } = this
    const hasData = schemas && fields.data !== undefined && !error.missing
    const data = hasData ? this.take([fields.data, 0, placeholders], schemas.errors?.[error.code]) : undefined
    this.report.error = hasData ? { ...error, data } : error
  }

  private take(value: Packed, schema: Schema | undefined): unknown {
    const { payloadSize } = this.tracer.settings
    const snapshot = new Snapshot(payloadSize)
    try {
      return snapshot.of(value, schema !== undefined && maskOf(schema))
    } catch {
      return '[unreadable]'
    } finally {
      this.size += payloadSize - snapshot.left
    }
  }
}
