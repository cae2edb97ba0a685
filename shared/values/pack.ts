import { BusError, messageOf, pastLimit } from '../base/bus-error.js'
import { isPlain, setOwn } from '../base/collections.js'
import { BULK_BYTES, flatSize, NODE_BYTES, shallowCopy } from './flat.js'
import { tagOf } from './kind.js'
import { bytesOf, type Chunk, type ErrorPlaceholder, formatPath, type Placeholder, viewOf } from './placeholder.js'
import { typeOf } from './registry.js'
import { auditTapes, type PackedObject } from './tape-limits.js'
import type { ValueLimits } from './value-limits.js'

/**
 * A private copy of a value that any port can carry: a primitive as it is, or `[data, bytes, standIns?]`. The list is
 * left out only for a tree: no stand-ins, no object in it twice, and no array with holes or named fields.
 */
export type Packed = null | undefined | boolean | number | bigint | string | PackedObject

export type { ValueLimits }

export interface PackOptions {
  /** What an error's path calls the value. */
  root?: string
  redact?: boolean
  /** Receives large text and bytes as chunks, which the value then leaves out. */
  bulk?: Chunk[][]
  /** The value is nobody else's, so its bytes needn't be copied. */
  owned?: boolean
}

export const UNLIMITED: ValueLimits = { maxMessageBytes: Infinity, maxDepth: Infinity, maxNodes: Infinity }
export const CHUNK_BYTES = 256 * 1024

class Packer {
  readonly placeholders: Placeholder[] = []
  /** Each object met, by its place in `copies` and `weights`. */
  private readonly seen = new Map<object, number>()
  private readonly copies: unknown[] = []
  /** The nodes under an object. They count again at each reference, because a schema walks them again. */
  private readonly weights: number[] = []
  private readonly path: PropertyKey[] = []
  private nodes = 0
  private isTree = true
  bytes = 0

  constructor(
    private readonly limits: ValueLimits,
    private readonly options: PackOptions,
    /** The value's own fields, where they have been read already: a getter runs once. */
    private readonly rootFields?: Record<string, unknown>,
  ) {}

  run(value: unknown): unknown {
    try {
      const copy = this.copy(value)
      this.checkSize()
      return copy
    } catch (error) {
      // A getter or an `encode` threw, or a buffer was detached.
      throw error instanceof BusError ? error : this.refuse(`could not be read (${messageOf(error)})`)
    }
  }

  wrap(data: unknown, placeholders: Placeholder[]): PackedObject {
    return this.isTree && placeholders.length === 0 ? [data, this.bytes] : [data, this.bytes, placeholders]
  }

  copyOf(original: object): unknown {
    return this.copies[this.seen.get(original) ?? -1]
  }

  private copy(value: unknown): unknown {
    this.nodes++
    this.bytes += NODE_BYTES
    switch (typeof value) {
      case 'string':
        this.bytes += value.length
        return value.length >= BULK_BYTES && this.options.bulk ? this.lift('String', value) : value
      case 'object':
        return value === null ? null : this.copyOnce(value)
      case 'bigint':
        this.bytes += value.toString(16).length
        return value
      case 'function':
      case 'symbol':
        throw this.refuse(`is a ${typeof value}`)
      default:
        return value
    }
  }

  private copyOnce(value: object): unknown {
    const known = this.seen.get(value)
    if (known !== undefined) {
      this.isTree = false
      this.nodes += this.weights[known] as number
      this.checkSize()
      return this.copies[known]
    }
    const { maxDepth } = this.limits
    if (this.path.length >= maxDepth) throw pastLimit('TOO_LARGE', `The depth of ${this.where()}`, 'maxDepth', maxDepth)
    const place = this.copies.length
    const before = this.nodes
    this.seen.set(value, place)
    this.weights.push(0)
    this.copyObject(value)
    this.weights[place] = this.nodes - before
    this.checkSize()
    return this.copies[place]
  }

  /** Adds the copy to `copies` before anything under it, so that a cycle finds it. */
  private copyObject(value: object): unknown {
    const { rootFields } = this
    if (rootFields && this.copies.length === 0) return this.copyFields(rootFields, this.keep(rootFields))
    const prototype = Object.getPrototypeOf(value)
    if (prototype === Object.prototype) return this.copyFields(value, this.keep({}))
    if (prototype === Array.prototype && Array.isArray(value)) return this.copyArray(value)
    const type = typeOf(value)
    if (value instanceof Error || tagOf(value) === 'Error') return this.copyError(value as Error)
    if (type) {
      const placeholder = this.keepPlaceholder({ kind: 'instance', type: type.id, encoded: undefined as unknown })
      placeholder.encoded = this.at('(encoded)', type.encode ? type.encode(value) : { ...value })
      return placeholder
    }
    if (Array.isArray(value)) return this.copyArray(value)
    const tag = tagOf(value)
    if (ArrayBuffer.isView(value) || tag === 'ArrayBuffer') return this.keep(this.copyBytes(value as ArrayBuffer, tag))
    switch (tag) {
      case 'Object':
        return this.copyFields(value, this.keep({}))
      case 'Date':
        return this.keep(new Date((value as Date).getTime()))
      case 'RegExp':
        this.bytes += (value as RegExp).source.length
        return this.keep(new RegExp((value as RegExp).source, (value as RegExp).flags))
      case 'Map': {
        const map = this.keep(new Map())
        for (const [key, item] of value as Map<unknown, unknown>) {
          map.set(this.at(map.size, key), this.at(typeof key === 'string' ? key : map.size, item))
        }
        return map
      }
      case 'Set': {
        const set = this.keep(new Set())
        for (const item of value as Set<unknown>) set.add(this.at(set.size, item))
        return set
      }
      case 'Number':
      case 'String':
      case 'Boolean':
      case 'BigInt':
        this.bytes += String(value).length
        return this.keep(Object(value.valueOf()))
      default:
        // A tag and no fields, or a global's tag, is the platform's object, whose state is out of reach.
        if (tag in globalThis || Object.keys(value).length === 0)
          throw this.refuse(`is ${/^([AEIO]|HTML|SVG)/.test(tag) ? 'an' : 'a'} ${tag}`)
        return this.copyFields(value, this.keep({}))
    }
  }

  private copyFields(value: object, copy: Record<string, unknown>, keys: string[] = Object.keys(value)): object {
    const { path } = this
    const depth = path.push('') - 1
    for (const key of keys) {
      path[depth] = key
      this.bytes += key.length
      const field = this.copy((value as Record<string, unknown>)[key])
      if (key === '__proto__') setOwn(copy, key, field)
      else copy[key] = field
    }
    path.pop()
    return copy
  }

  private copyArray(value: unknown[]): object {
    const { path } = this
    const { length } = value
    // Checked up front: a sparse array can be billions long.
    this.checkSize(length)
    const copy = this.keep<unknown[]>([])
    const depth = path.push(0) - 1
    let present = length
    for (let index = 0; index < length; index++) {
      path[depth] = index
      const item = this.copy(value[index])
      if (item !== undefined || index in value) copy[index] = item
      else present--
    }
    path.pop()
    copy.length = length
    // Listing the values is far cheaper than listing the keys.
    const hasFields = Object.values(value).length !== present
    if (hasFields || present < length) this.isTree = false
    if (!hasFields) return copy
    return this.copyFields(value, copy as never, Object.keys(value).slice(present))
  }

  private copyBytes(value: ArrayBuffer | ArrayBufferView, tag: string): object {
    const bytes = bytesOf(value)
    this.bytes += bytes.length
    this.checkSize()
    if (bytes.length >= BULK_BYTES && this.options.bulk) return this.lift(tag, bytes)
    if (this.options.owned && bytes.length === bytes.buffer.byteLength) return value
    return viewOf(tag, bytes.slice().buffer)
  }

  private lift(tag: string, whole: Chunk): Placeholder {
    this.checkSize()
    const chunks: Chunk[] = []
    for (let start = 0; start < whole.length; start += CHUNK_BYTES) chunks.push(whole.slice(start, start + CHUNK_BYTES))
    const placeholder: Placeholder = { kind: 'bulk', tag, index: (this.options.bulk as Chunk[][]).push(chunks) - 1 }
    this.placeholders.push(placeholder)
    return placeholder
  }

  private copyError(error: Error): Placeholder {
    const { redact } = this.options
    const type = typeOf(error)
    const bus = error instanceof BusError
    const placeholder = this.keepPlaceholder<ErrorPlaceholder>({
      kind: 'error',
      type: type?.id,
      bus,
      name: String(error.name),
      message: String(error.message),
      stack: redact || typeof error.stack !== 'string' ? undefined : error.stack,
      fields: {},
      hidden: {},
    })
    this.bytes += placeholder.name.length + placeholder.message.length + (placeholder.stack?.length ?? 0)
    if (type?.encode) placeholder.encoded = this.at('(encoded)', type.encode(error))
    const source = error as unknown as Record<string, unknown>
    for (const key of new Set([...Object.keys(error), 'cause', 'errors'])) {
      if (!(key in error) || key === 'stack' || key === 'message') continue
      const group = Object.prototype.propertyIsEnumerable.call(error, key) ? placeholder.fields : placeholder.hidden
      const field = redact && key === 'cause' ? outlineOf(source.cause) : source[key]
      // `data` is the author's payload. Other fields are often sockets and such, and mustn't hide the error.
      setOwn(group, key, bus && key === 'data' ? this.at(key, field) : this.atIfSendable(key, field))
    }
    return placeholder
  }

  private at(key: PropertyKey, value: unknown): unknown {
    this.path.push(key)
    const copy = this.copy(value)
    this.path.pop()
    return copy
  }

  private atIfSendable(key: string, value: unknown): unknown {
    const { nodes, bytes } = this
    const [depth, copies, placeholders] = [this.path.length, this.copies.length, this.placeholders.length]
    try {
      return this.at(key, value)
    } catch {
      for (const [original, place] of this.seen) if (place >= copies) this.seen.delete(original)
      this.copies.length = this.weights.length = copies
      this.placeholders.length = placeholders
      this.path.length = depth
      this.nodes = nodes
      this.bytes = bytes
      return undefined
    }
  }

  private keep<T>(copy: T): T {
    this.copies.push(copy)
    return copy
  }

  private keepPlaceholder<T extends Placeholder>(placeholder: T): T {
    this.placeholders.push(placeholder)
    return this.keep(placeholder)
  }

  private checkSize(comingNodes = 0): void {
    const { maxNodes, maxMessageBytes } = this.limits
    if (this.nodes + comingNodes > maxNodes) {
      throw pastLimit('TOO_LARGE', `The count of values at ${this.where()}`, 'maxNodes', maxNodes)
    }
    if (this.bytes > maxMessageBytes) {
      throw pastLimit('TOO_LARGE', `The size in bytes at ${this.where()}`, 'maxMessageBytes', maxMessageBytes)
    }
  }

  private where(): string {
    return formatPath(this.options.root ?? 'value', this.path)
  }

  private refuse(problem: string): BusError {
    const path = this.where()
    const fix = 'Send plain data or bytes instead, or carry its class with registerType.'
    return new BusError('UNSENDABLE', `${path} ${problem}, so it can't cross processes. ${fix}`, { data: { path } })
  }
}

function outlineOf(cause: unknown): unknown {
  if (typeof cause !== 'object' || cause === null) return undefined
  const { name, code } = cause as Record<string, unknown>
  return { name, code }
}

function isSmallPrimitive(value: unknown, limits: ValueLimits): value is Packed {
  const type = typeof value
  if (type === 'string') return (value as string).length < Math.min(BULK_BYTES, limits.maxMessageBytes)
  return type === 'number' || type === 'undefined' || type === 'boolean' || value === null
}

/** A faster way to pack some values. `fields` are the value's own, where they have been read already. */
type Shortcut = (
  value: unknown,
  fields: Record<string, unknown> | undefined,
  limits: ValueLimits,
  options: PackOptions,
) => Packed

/** Copies a value for a port, or throws `UNSENDABLE` or `TOO_LARGE` with the path of what is wrong. */
export function pack(
  value: unknown,
  limits: ValueLimits = UNLIMITED,
  options: PackOptions = {},
  shortcut?: Shortcut,
): Packed {
  if (isSmallPrimitive(value, limits)) return value
  const fields = shallowCopy(value)
  const bytes = fields && flatSize(fields, limits)
  if (bytes) return [fields, bytes]
  const taped = shortcut?.(value, fields, limits, options)
  if (taped) return taped
  const packer = new Packer(limits, options, fields)
  return packer.wrap(packer.run(value), packer.placeholders)
}

function repack(packed: Packed, limits: ValueLimits, options: PackOptions): Packed {
  if (typeof packed !== 'object' || packed === null) return pack(packed, limits, options)
  const placeholders = packed[2] ?? []
  if (placeholders.length > limits.maxNodes)
    throw pastLimit('TOO_LARGE', 'The count of values', 'maxNodes', limits.maxNodes)
  const packer = new Packer(limits, options)
  const data = packer.run(packed[0])
  const listed = placeholders.map((each) => packer.copyOf(each) as Placeholder | undefined)
  const kept = [...new Set([...packer.placeholders, ...listed.filter((each) => each !== undefined)])]
  return packer.wrap(data, kept)
}

/** The outer shape, which is all that `audit` and `sizeOf` rely on. */
export function isPacked(value: unknown): value is Packed {
  if (typeof value !== 'object' || value === null) return true
  return Array.isArray(value) && typeof value[1] === 'number' && (value[2] === undefined || Array.isArray(value[2]))
}

/** Measures a page's value afresh and holds it to the limits, since a page can write any frame. */
export function audit(packed: Packed, limits: ValueLimits, root: string): Packed {
  if (Array.isArray(packed) && packed[3] !== undefined) {
    return auditTapes(packed, limits, root, (plain, room) => audit(plain, room, root) as PackedObject)
  }
  const data = isTree(packed) ? packed[0] : undefined
  const bytes = isPlain(data) && flatSize(data, limits)
  return bytes ? [data, bytes] : repack(packed, limits, { root, owned: true })
}

/** A second copy, for a second receiver that no port stands in front of. */
export function duplicate(packed: Packed): Packed {
  const copy = repack(packed, UNLIMITED, {}) as PackedObject
  // Reading a tape leaves it as it is, so both can have it.
  return Array.isArray(packed) && packed[3] ? [copy[0], packed[1], copy[2] ?? [], packed[3]] : copy
}

export function isTree(packed: unknown): packed is [data: unknown, bytes: number] {
  return Array.isArray(packed) && packed.length === 2
}

export function sizeOf(packed: Packed): number {
  if (typeof packed === 'string') return NODE_BYTES + packed.length
  return Array.isArray(packed) ? packed[1] : NODE_BYTES
}
