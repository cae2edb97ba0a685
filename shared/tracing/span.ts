import type { Errors, Member } from '../contract/contract.js'
import { replySchemaOf } from '../contract/describe.js'
import type { Schema } from '../contract/schema.js'
import { messageOf } from '../errors/bus-error.js'
import { codeOf } from '../errors/failure.js'
import { AGAIN, EVENT, FAILURE, ITEM, RESULT, type ServerFrame } from '../link/frames.js'
import { isObject } from '../support/collections.js'
import type { Packed } from '../values/pack.js'
import type { ErrorStandIn } from '../values/stand-in.js'
import type { TraceError } from './record.js'
import { veilOf } from './secrets.js'
import { MAX_RECEIVERS, MAX_TEXT_LENGTH, type Sighting } from './sighting.js'
import { clip, Snapshot } from './snapshot.js'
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
    readonly sighting: Sighting,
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
    this.sighting.params = this.take(params, this.shape.input)
    if (this.shape.uri) this.sighting.uri = clip(this.shape.uri, MAX_TEXT_LENGTH)
  }

  /** The caller is sending it. Returns what the serving end needs to report on the same exchange. */
  sendTo(peer: string): [serial: number, rootId: string] {
    const { id, rootId } = this.sighting
    this.sighting.other = peer
    return [Number(id.slice(id.lastIndexOf('#') + 1)), rootId]
  }

  /** Runs the handler, as the parent of the exchanges that it makes. */
  run(handler: () => void): void {
    this.sighting.ranAt = this.tracer.now()
    this.tracer.changed(this)
    this.tracer.within(this, handler)
  }

  /** Sees each frame that the serving end sends. */
  sent([type, , value]: ServerFrame): void {
    const { sighting, shape } = this
    if (type === AGAIN) this.tracer.forget(this)
    else if (type === FAILURE) this.takeFailure(value as Packed)
    else if (type === RESULT && shape && !sighting.items) sighting.result = this.take(value as Packed, shape.output)
    else if (type === ITEM || type === EVENT) {
      sighting.items = (sighting.items ?? 0) + 1
      if (shape && type === ITEM && sighting.items <= FIRST_ITEMS && this.size < this.tracer.settings.payloadSize) {
        sighting.result = [...((sighting.result as unknown[]) ?? []), this.take(value as Packed, shape.output)]
      }
      this.tracer.changed(this)
    }
  }

  deliveredTo(peer: string): void {
    const { receivers } = this.sighting
    if (receivers && receivers.length < MAX_RECEIVERS && !receivers.includes(peer)) receivers.push(peer)
  }

  end(failure?: { error: unknown }): void {
    const { sighting } = this
    if (sighting.endedAt !== undefined) return
    sighting.endedAt = this.tracer.now()
    const error = failure?.error as Error & { data?: unknown }
    if (failure) sighting.error ??= describeError(codeOf(error) ?? error?.name, messageOf(error), error?.data)
    this.tracer.ended(this)
  }

  private takeFailure(packed: Packed): void {
    const [{ name, message, fields }, , standIns] = packed as [ErrorStandIn, number, ErrorStandIn[]]
    const error = describeError(codeOf(fields) ?? name, message, fields.data)
    const { shape } = this
    const hasData = shape && fields.data !== undefined && !error.missing
    const data = hasData ? this.take([fields.data, 0, standIns], shape.errors?.[error.code]) : undefined
    this.sighting.error = hasData ? { ...error, data } : error
  }

  private take(value: Packed, schema: Schema | undefined): unknown {
    const { payloadSize } = this.tracer.settings
    const snapshot = new Snapshot(payloadSize)
    try {
      return snapshot.of(value, schema !== undefined && veilOf(schema))
    } catch {
      return '[unreadable]'
    } finally {
      this.size += payloadSize - snapshot.left
    }
  }
}
