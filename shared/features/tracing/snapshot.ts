import { isObject, isPlain, setOwn } from '../../base/collections.js'
import { maskAt, type RedactionMask } from '../../contract/schema.js'
import { kindOf, tagOf } from '../../values/kind.js'
import type { Packed } from '../../values/pack.js'
import { bytesOf, fieldsOf, type Placeholder, viewOf } from '../../values/placeholder.js'
import { readTapes } from '../../values/tape-reader.js'

export const SECRET = '[secret]'
const NODE_SIZE = 4
const MAX_DEPTH = 32

export function clip(text: string, length: number): string {
  // A slice would keep the whole text in memory, and joining copies it.
  return text.length > length ? [text.slice(0, length), `… ${text.length - length} more`].join('') : text
}

/** Only the names of an object's fields. */
export function hideValues(value: unknown): unknown {
  if (!isPlain(value)) return value === undefined ? value : SECRET
  return Object.fromEntries(Object.keys(value).map((name) => [name, SECRET]))
}

/**
 * Copies the first `left` or so characters of values, with secrets hidden. It reads them packed, so that tracing never
 * runs a getter or a `decode`, and it is safe on what a page sent.
 */
export class Snapshot {
  private placeholders: unknown[] = []
  private readonly above: unknown[] = []

  constructor(public left: number) {}

  of(packed: Packed, mask: RedactionMask): unknown {
    if (!Array.isArray(packed)) return this.copy(packed, mask)
    this.placeholders = Array.isArray(packed[2]) ? packed[2].slice(0, 1000) : []
    return this.copy(packed[3] ? readTapes(packed[3], packed[0]) : packed[0], mask)
  }

  private copy(value: unknown, mask: RedactionMask): unknown {
    this.left -= NODE_SIZE
    if (value === undefined) return value
    // Text in the place of an object that has a secret may well be that secret.
    if (mask === true || (mask && typeof value !== 'object')) return SECRET
    if (typeof value === 'bigint' && BigInt.asIntN(256, value) !== value) return '[bigint]'
    if (typeof value === 'string') {
      const text = clip(value, Math.max(this.left, 16))
      this.left -= text.length
      return text
    }
    if (!isObject(value)) return value
    if (this.above.includes(value)) return '[circular]'
    if (this.above.length >= MAX_DEPTH) return '…'
    this.above.push(value)
    const copy = this.copyObject(value, mask)
    this.above.pop()
    return copy
  }

  private copyObject(value: Record<string, unknown>, mask: RedactionMask): unknown {
    if (typeof value.kind === 'string' && this.placeholders.includes(value)) {
      const placeholder = value as unknown as Placeholder
      if (placeholder.kind === 'bulk') return '[over 1 MiB]'
      if (placeholder.kind === 'instance') return this.copy(placeholder.encoded, mask)
      return this.copy(
        { name: placeholder.name, message: placeholder.message, ...Object.fromEntries(fieldsOf(placeholder.fields)) },
        mask,
      )
    }
    const kind = kindOf(value)
    if (kind === 'array' || kind === 'set') {
      const items: unknown[] = []
      const rest = this.each(value as never, (item) => items.push(this.copy(item, maskAt(mask, items.length))))
      if (rest) items.push(rest)
      return kind === 'set' ? new Set(items) : items
    }
    if (kind === 'map') {
      const map = new Map()
      const rest = this.each<[unknown, unknown]>(value as never, ([key, item]) =>
        map.set(
          this.copy(key, false),
          this.copy(item, maskAt(mask, typeof key === 'string' || typeof key === 'number' ? String(key) : '')),
        ),
      )
      return rest ? map.set('…', rest) : map
    }
    if (kind === 'object') {
      const fields = {}
      const rest = this.each(Object.keys(value), (key) => {
        this.left -= key.length
        setOwn(fields, clip(key, 256), this.copy(value[key], maskAt(mask, key)))
      })
      return rest ? { ...fields, '…': rest } : fields
    }
    if (mask) return SECRET
    if (kind === 'bytes') return this.copyBytes(value as never, tagOf(value))
    if (kind === 'date') return new Date(+value)
    const primitive: unknown = kind === 'boxed' ? value.valueOf() : undefined
    return this.copy(typeof primitive === 'bigint' ? primitive : String(value), false)
  }

  private copyBytes(value: ArrayBuffer | ArrayBufferView, tag: string): unknown {
    if (value.byteLength > this.left) return `[${value.byteLength} bytes]`
    this.left -= value.byteLength
    return viewOf(tag, bytesOf(value).slice().buffer)
  }

  /** Returns a note on what didn't fit. */
  private each<T>(all: Iterable<T> & { length?: number; size?: number }, take: (one: T) => void): string | undefined {
    let rest = all.length ?? (all.size as number)
    for (const one of all) {
      if (this.left <= 0) return `… ${rest} more`
      take(one)
      rest--
    }
    return undefined
  }
}
