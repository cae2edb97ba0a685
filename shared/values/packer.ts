import { BusError, messageOf, pastLimit } from '../base/bus-error.js'
import { isObject, setOwn } from '../base/collections.js'
import { adviceOn, GENERAL_ADVICE, isNativeImage } from './advice.js'
import { keptFieldsOf, needsSifting, outlineOf, readField, standInFor } from './error-fields.js'
import { BULK_BYTES, NODE_BYTES } from './flat.js'
import { kindOf, tagOf } from './kind.js'
import {
  type BulkPlaceholder,
  bytesOf,
  type Chunk,
  type ErrorPlaceholder,
  formatPath,
  isOutOfBounds,
  type Placeholder,
  viewOf,
} from './placeholder.js'
import { typeOf, unregisteredErrors } from './registry.js'
import { allocate, LONG_LIST, leastNodesIn, tooLarge, type ValueLimits } from './value-limits.js'

/** The size of a result's chunks. Measured in Electron, smaller and larger ones were both slower. */
const LIFTED_BYTES = 512 * 1024

export interface PackOptions {
  /** What an error's path calls the value. */
  root?: string
  redact?: boolean
  /** Receives large text and bytes as chunks, which the value then leaves out. */
  bulk?: Chunk[][]
  /** The value is a page's frame, with these placeholders. It is nobody else's, so its bytes needn't be copied. */
  audited?: ReadonlySet<unknown>
}

/** Up to this depth, a RangeError is a getter's own, and not the end of the stack. */
const SHALLOW = 200
/** Attempts at errors' fields that are given up may together cost this many times the limits. */
const MAX_WASTE = 3
/** What a refusal costs, in nodes. */
const REFUSAL_NODES = 200
/** Writing a bigint in decimal takes about the square of its length. One of this many digits counts double. */
const BIGINT_DIGITS = 4096

/** Copies one value, and counts its nodes and bytes as it goes. */
export class Packer {
  readonly placeholders: Placeholder[] = []
  bytes = 0
  /** No object is in it twice, and no array has holes or named fields. */
  isTree = true
  hasCycle = false
  /** Each object met, by its place in `copies`. */
  private readonly seen = new Map<object, number>()
  private readonly copies: unknown[] = []
  /** The nodes under an object, or -1 while it is being copied. They count again at each reference to it. */
  private readonly nodesUnder: number[] = []
  /** The same for bytes, which count again only in a page's value. */
  private readonly bytesUnder: number[] = []
  private readonly path: PropertyKey[] = []
  /** Large copies, which wait until the whole value is known to fit. */
  private readonly deferred: (() => void)[] = []
  /** The objects met under an error's fields, so that a failed attempt can be undone at its own cost. */
  private readonly tentative: object[] = []
  /** Objects under the current error that lost a part. Met again outside it, they must be refused, not shared. */
  private readonly sifted: object[] = []
  private openErrors = 0
  private nodes = 0
  /** As a share of the limits. */
  private waste = 0

  constructor(
    private readonly limits: ValueLimits,
    private readonly options: PackOptions,
    /** The value's own fields, where they have been read already: a getter runs once. */
    private readonly root?: { value: object; fields: Record<string, unknown> },
  ) {}

  run(value: unknown): unknown {
    try {
      const copy = this.copy(value)
      this.checkSize()
      for (const finish of this.deferred) finish()
      return copy
    } catch (error) {
      // A Web Worker's stack is small, and can end before `maxDepth` does.
      if (error instanceof RangeError && this.path.length > SHALLOW) {
        const problem = `${this.where()} is ${this.path.length} levels deep, which is more than this thread's stack holds.`
        throw new BusError('TOO_LARGE', `${problem} That is within limits.maxDepth, so flatten the value.`)
      }
      // A getter or an `encode` threw, or a buffer was detached.
      throw error instanceof BusError ? error : this.refuse(`could not be read (${messageOf(error)})`)
    }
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
        return value === null ? null : this.copyOnce(value, false)
      case 'bigint':
        this.countBigInt(value)
        return value
      case 'function':
      case 'symbol':
        throw this.refuse(`is a ${typeof value}`)
      default:
        return value
    }
  }

  private countBigInt(value: bigint): void {
    const digits = value.toString(16).length
    this.bytes += this.limits.isPage ? digits + Math.floor(digits ** 2 / BIGINT_DIGITS) : digits
  }

  private copyOnce(value: object, inParts: boolean): unknown {
    const known = this.seen.get(value)
    if (known !== undefined) return this.copyAgain(known)
    const { maxDepth, isPage } = this.limits
    if (this.path.length >= maxDepth) throw pastLimit('TOO_LARGE', `The depth of ${this.where()}`, 'maxDepth', maxDepth)
    const { nodes, bytes } = this
    const place = this.copies.length
    this.seen.set(value, place)
    if (this.openErrors > 0) this.tentative.push(value)
    this.nodesUnder[place] = -1
    if (isPage) this.bytesUnder[place] = 0
    if (inParts) this.copyParts(value)
    else this.copyObject(value)
    this.nodesUnder[place] = this.nodes - nodes
    if (isPage) this.bytesUnder[place] = this.bytes - bytes
    this.checkSize()
    return this.copies[place]
  }

  private copyAgain(place: number): unknown {
    const nodes = this.nodesUnder[place] as number
    this.isTree = false
    if (nodes < 0) this.hasCycle = true
    else this.nodes += nodes
    if (this.limits.isPage) this.bytes += this.bytesUnder[place] as number
    this.checkSize()
    return this.copies[place]
  }

  /** Adds the copy to `copies` before anything under it, so that a cycle finds it. */
  private copyObject(value: object): unknown {
    if (value === this.root?.value) return this.copyFields(this.root.fields, this.keep(this.root.fields))
    const prototype = Object.getPrototypeOf(value)
    if (prototype === Object.prototype) {
      if (this.options.audited?.size) this.countAnnounced(value)
      return this.copyFields(value, this.keep({}))
    }
    if (prototype === Array.prototype && Array.isArray(value)) return this.copyArray(value)
    const kind = kindOf(value)
    const type = kind === 'error' ? undefined : typeOf(value)
    if (type) {
      const placeholder = this.keepPlaceholder({ kind: 'instance', type: type.id, encoded: undefined as unknown })
      placeholder.encoded = this.at('(encoded)', type.encode ? type.encode(value) : { ...value })
      return placeholder
    }
    switch (kind) {
      case 'error':
        return this.copyError(value as Error)
      case 'array':
        return this.copyArray(value as unknown[])
      case 'bytes':
        return this.keep(this.copyBytes(value as ArrayBuffer))
      case 'date':
        return this.keep(new Date((value as Date).getTime()))
      case 'regexp':
        this.bytes += (value as RegExp).source.length
        return this.keep(new RegExp((value as RegExp).source, (value as RegExp).flags))
      case 'map': {
        const map = this.keep(new Map())
        for (const [key, item] of value as Map<unknown, unknown>) {
          map.set(this.at(map.size, key), this.at(typeof key === 'string' ? key : map.size, item))
        }
        return map
      }
      case 'set': {
        const set = this.keep(new Set())
        for (const item of value as Set<unknown>) set.add(this.at(set.size, item))
        return set
      }
      case 'boxed': {
        const primitive: unknown = value.valueOf()
        if (typeof primitive === 'bigint') this.countBigInt(primitive)
        else this.bytes += String(primitive).length
        return this.keep(Object(primitive))
      }
      default: {
        if (kind !== 'object' || isNativeImage(value)) throw this.refuse(...adviceOn(value))
        const keys = Object.keys(value)
        if (keys.length === 0 && prototype) this.limits.onEmptied?.(prototype, () => this.where())
        return this.copyFields(value, this.keep({}), keys)
      }
    }
  }

  /** Text or bytes that a page sent ahead count wherever its value refers to them. */
  private countAnnounced(value: Partial<BulkPlaceholder>): void {
    if (value.kind !== 'bulk' || !this.options.audited?.has(value)) return
    if (typeof value.length === 'number' && value.length > 0) this.bytes += value.length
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
    if (length >= LONG_LIST) this.checkSize(leastNodesIn(value, this.limits.maxNodes - this.nodes))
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

  private copyBytes(value: ArrayBuffer | ArrayBufferView): object {
    if (isOutOfBounds(value)) throw this.refuse('is a view of bytes that its buffer no longer has', 'Make a new view.')
    const tag = tagOf(value)
    const bytes = bytesOf(value)
    this.bytes += bytes.length
    this.checkSize()
    if (bytes.length >= BULK_BYTES && this.options.bulk) return this.lift(tag, bytes)
    const buffer = bytes.buffer as ArrayBuffer & { resizable?: boolean }
    if (this.options.audited && bytes.length === buffer.byteLength && buffer.resizable === false) return value
    if (bytes.length < BULK_BYTES) return viewOf(tag, bytes.slice().buffer)
    const copy = allocate(bytes.length, () => this.where())
    this.deferred.push(() => copy.set(bytes))
    return viewOf(tag, copy.buffer)
  }

  private lift(tag: string, whole: Chunk): Placeholder {
    this.checkSize()
    const placeholder: BulkPlaceholder = { kind: 'bulk', tag, index: 0, length: whole.length }
    this.placeholders.push(placeholder)
    this.deferred.push(() => {
      const chunks: Chunk[] = []
      for (let at = 0; at < whole.length; at += LIFTED_BYTES) chunks.push(whole.slice(at, at + LIFTED_BYTES))
      placeholder.index = (this.options.bulk as Chunk[][]).push(chunks) - 1
    })
    return placeholder
  }

  private copyError(error: Error): Placeholder {
    const { redact, audited } = this.options
    const type = typeOf(error)
    const passing = unregisteredErrors.get(error)
    const bus = error instanceof BusError
    const placeholder = this.keepPlaceholder<ErrorPlaceholder>({
      kind: 'error',
      type: passing?.type ?? type?.id,
      bus,
      name: String(error.name),
      message: String(error.message),
      stack: redact || typeof error.stack !== 'string' ? undefined : error.stack,
      fields: {},
      hidden: {},
    })
    this.bytes += placeholder.name.length + placeholder.message.length + (placeholder.stack?.length ?? 0)
    if (passing) placeholder.encoded = this.at('(encoded)', passing.encoded)
    else if (type?.encode) placeholder.encoded = this.at('(encoded)', type.encode(error))
    for (const key of new Set([...Object.keys(error), 'cause', 'errors'])) {
      if (!(key in error) || key === 'stack' || key === 'message') continue
      const group = Object.prototype.propertyIsEnumerable.call(error, key) ? placeholder.fields : placeholder.hidden
      // `data` is the author's payload. Other fields are often sockets and such, and mustn't hide the error.
      const isStrict = audited !== undefined || (bus && key === 'data')
      const own = isStrict ? Reflect.get(error, key) : readField(error, key)
      const field = redact && key === 'cause' ? outlineOf(own) : own
      setOwn(group, key, isStrict ? this.at(key, field) : this.copyErrorField(key, field))
    }
    return placeholder
  }

  private copyErrorField(key: string, field: unknown): unknown {
    this.openErrors++
    const copy = this.copyWhatCrosses(key, field, false)
    if (--this.openErrors > 0) return copy
    for (const original of this.sifted.splice(0)) this.seen.delete(original)
    this.tentative.length = 0
    return copy
  }

  /** The whole value if it can cross, or else the parts of it that can, or else `undefined`. Never throws. */
  private copyWhatCrosses(key: PropertyKey, value: unknown, mustSift: boolean): unknown {
    if (!isObject(value)) return kindOf(value) === 'code' ? undefined : this.attempt(() => this.at(key, value)).copy
    if (this.waste > MAX_WASTE) return undefined
    const whole = mustSift ? undefined : this.attempt(() => this.at(key, value))
    if (whole && !whole.refusal) return whole.copy
    const inParts = (): unknown => {
      const kind = kindOf(value)
      // A list that is too long is left out, since a part of it would pass for the whole.
      if (kind === 'array' && whole?.refusal === 'TOO_LARGE') return undefined
      if (kind !== 'array' && kind !== 'object') return this.at(key, standInFor(value))
      this.path.push(key)
      const copy = this.copyOnce(value, true)
      this.path.pop()
      return copy
    }
    return this.attempt(inParts).copy
  }

  private copyParts(value: object): void {
    this.sifted.push(value)
    const copy = this.keep<object>(Array.isArray(value) ? new Array(value.length) : {})
    this.isTree = false
    this.nodes++
    for (const [key, part] of keptFieldsOf(value)) {
      this.bytes += key.length
      const kept = this.copyWhatCrosses(key, part, needsSifting(key, part))
      if (kept !== undefined || part === undefined) setOwn(copy, key, kept)
    }
  }

  /** Undoes a copy that fails. What it cost is not given back, or each error in a value would get a budget of its own. */
  private attempt(copy: () => unknown): { copy?: unknown; refusal?: string } {
    const { nodes, bytes, limits } = this
    const lists = [this.path, this.copies, this.placeholders, this.deferred, this.tentative]
    const lengths = lists.map(({ length }) => length)
    try {
      const done = { copy: copy() }
      this.checkSize()
      return done
    } catch (error) {
      const spent = Math.max(
        (this.nodes - nodes + REFUSAL_NODES) / limits.maxNodes,
        (this.bytes - bytes) / limits.maxMessageBytes,
      )
      this.waste += Math.min(spent, 1)
      for (const original of this.tentative.slice(lengths.at(-1))) this.seen.delete(original)
      for (const [index, list] of lists.entries()) list.length = lengths[index] as number
      this.nodes = nodes
      this.bytes = bytes
      return { refusal: error instanceof BusError ? error.code : 'UNSENDABLE' }
    }
  }

  private at(key: PropertyKey, value: unknown): unknown {
    this.path.push(key)
    const copy = this.copy(value)
    this.path.pop()
    return copy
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
    const { limits } = this
    if (this.nodes + comingNodes > limits.maxNodes) throw tooLarge(limits, 'maxNodes', this.where())
    if (this.bytes > limits.maxMessageBytes) throw tooLarge(limits, 'maxMessageBytes', this.where())
  }

  private where(): string {
    return formatPath(this.options.root ?? 'value', this.path)
  }

  private refuse(problem: string, advice = GENERAL_ADVICE): BusError {
    const path = this.where()
    return new BusError('UNSENDABLE', `${path} ${problem}, so it can't cross processes. ${advice}`, { data: { path } })
  }
}
