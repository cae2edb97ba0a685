import { messageOf } from '../../base/bus-error.js'
import { isObject } from '../../base/collections.js'
import type { Errors, Member } from '../../contract/contract.js'
import { replySchemaOf } from '../../contract/describe.js'
import type { Schema } from '../../contract/schema.js'
import { EVENT, FAILURE, ITEM, REFUSED, RESULT, type ServerFrame } from '../../protocol/frames.js'
import { codeOf } from '../../values/failure.js'
import type { Packed } from '../../values/pack.js'
import type { ErrorPlaceholder } from '../../values/placeholder.js'
import type { TraceError } from './record.js'
import { maskOf } from './redaction.js'
import { clip, Snapshot } from './snapshot.js'
import { MAX_RECEIVERS, MAX_TEXT_LENGTH, type SpanReport } from './span-report.js'
import type { Tracer } from './tracer.js'

/** The schemas that say what is secret in an exchange. Where they aren't known, no payload is taken. */
export interface Shape {
  readonly input?: Schema
  readonly output?: Schema
  readonly errors?: Errors
  readonly uri?: string
}

export function shapeOfMember(member: Member): Shape {
  const output = replySchemaOf(member)
  return member.kind === 'event' ? { output } : { input: member.input, output, errors: member.errors }
}

const FIRST_ITEMS = 10

function describeError(code: string | undefined, message: string, data: unknown): TraceError {
  const error = { code: clip(code ?? 'INTERNAL_ERROR', 256), message: clip(message, MAX_TEXT_LENGTH) }
  if (code !== 'FORBIDDEN' || !isObject(data) || !data.missing) return error
  return { ...error, missing: new Snapshot(MAX_TEXT_LENGTH).of([data.missing, 0], false) as TraceError['missing'] }
}

/** One end's part in an exchange, while it is traced. */
export class Span {
  /** Characters of payload taken. */
  size = 0
  private shape: Shape | undefined

  constructor(
    readonly tracer: Tracer,
    readonly report: SpanReport,
  ) {}

  /** Call it before the params are unpacked, which changes them. */
  takeParams(params: Packed, shapeOf: () => Shape | undefined): void {
    if (this.tracer.settings.payloadSize === 0) return
    try {
      this.shape = shapeOf()
    } catch {
      // A malformed URI, which the handler is about to refuse.
    }
    if (!this.shape) return
    this.report.params = this.take(params, this.shape.input)
    if (this.shape.uri) this.report.uri = clip(this.shape.uri, MAX_TEXT_LENGTH)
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

  /** Sees each frame that the serving end sends. */
  sent([type, , value]: ServerFrame): void {
    const { report, shape } = this
    if (type === REFUSED) this.tracer.forget(this)
    else if (type === FAILURE) this.takeFailure(value as Packed)
    else if (type === RESULT && shape && !report.items) report.result = this.take(value as Packed, shape.output)
    else if (type === ITEM || type === EVENT) {
      report.items = (report.items ?? 0) + 1
      if (shape && type === ITEM && report.items <= FIRST_ITEMS && this.size < this.tracer.settings.payloadSize) {
        report.result = [...((report.result as unknown[]) ?? []), this.take(value as Packed, shape.output)]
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
    const { shape } = this
    const hasData = shape && fields.data !== undefined && !error.missing
    const data = hasData ? this.take([fields.data, 0, placeholders], shape.errors?.[error.code]) : undefined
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
