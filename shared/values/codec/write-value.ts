import { isOwn } from '../../base/collections.js'
import { kindOf } from '../kind.js'
import { typeOf } from '../registry.js'
import { GIVE_UP, MAP, SET } from '../tape.js'
import { Seen } from './seen.js'
import type { TapeWriter } from './tape-writer.js'

type Fields = Record<string, unknown>

/** Writes a value as it is, for which it needs no schema: every field in its order, shared references and cycles. */
class ValueWriter {
  private readonly seen = new Seen()
  private readonly datesArePlain = !typeOf(new Date())

  constructor(
    private readonly out: TapeWriter,
    private readonly maxDepth: number,
    private readonly maxNodes: number,
  ) {}

  writeRoot(value: object, fields: Fields | undefined): void {
    if (!fields) return this.write(value, 0)
    this.seen.meet(value, 0)
    this.writeFields(fields, 1)
  }

  private write(value: unknown, depth: number): void {
    if (typeof value === 'object' && value !== null) this.writeObject(value, depth + 1)
    else this.out.value(value)
  }

  private writeObject(value: object, depth: number): void {
    const { out } = this
    const prototype = Object.getPrototypeOf(value)
    if (ArrayBuffer.isView(value) || prototype === ArrayBuffer.prototype) return this.writeBytes(value)
    const earlier = this.seen.meet(value, out.position)
    if (earlier >= 0) return out.reference(earlier)
    if (depth > this.maxDepth || out.position > this.maxNodes) throw GIVE_UP
    const isArray = Array.isArray(value)
    if (prototype === Object.prototype && !isArray) this.writeFields(value as Fields, depth)
    else if (prototype === Array.prototype && isArray) this.writeItems(value, depth)
    else if (prototype === Date.prototype && this.datesArePlain) out.date((value as Date).getTime())
    else this.writeOther(value, depth)
  }

  private writeFields(value: Fields, depth: number): void {
    const { out } = this
    const { position } = out
    let shape = out.openObject()
    // `for … in` reads fields several times faster than a list of keys does.
    for (const key in value) {
      if (!isOwn.call(value, key)) continue
      this.write(value[key], depth)
      shape = shape.with(key)
    }
    out.closeObject(shape, position)
  }

  private writeItems(value: unknown[], depth: number): void {
    const { length } = value
    if (length > this.maxNodes) throw GIVE_UP
    this.out.openArray(length)
    for (let index = 0; index < length; index++) {
      const item = value[index]
      if (item === undefined && !(index in value)) throw GIVE_UP
      this.write(item, depth)
    }
    // An array with named fields.
    if (Object.values(value).length !== length) throw GIVE_UP
    this.out.closeArray()
  }

  private writeBytes(value: object): void {
    // A registered class's `encode` may return an object that is also elsewhere in the value.
    if (typeOf(value)) throw GIVE_UP
    this.out.part(value)
  }

  private writeOther(value: object, depth: number): void {
    const kind = typeOf(value) ? undefined : kindOf(value)
    // An instance without fields is worth a warning, which needs its path.
    if (kind === 'object' && Object.keys(value).length > 0) return this.writeFields(value as Fields, depth)
    if (kind !== 'map' && kind !== 'set') throw GIVE_UP
    const entries = [...(value as Iterable<unknown>)]
    this.out.openArray(entries.length, kind === 'map' ? MAP : SET)
    for (const entry of entries) {
      if (kind === 'set') this.write(entry, depth)
      else for (let index = 0; index < 2; index++) this.write((entry as unknown[])[index], depth)
    }
    this.out.closeArray()
  }
}

/**
 * Bytes, big integers and very long text become parts. It throws at anything else that a tape can't hold, since that
 * may hold an object that is also on the tape. `fields` are the value's own, where they have been read already.
 */
export function writeValue(
  out: TapeWriter,
  value: object,
  fields: Fields | undefined,
  limits: { readonly maxDepth: number; readonly maxNodes: number },
): void {
  new ValueWriter(out, limits.maxDepth, limits.maxNodes).writeRoot(value, fields)
}
