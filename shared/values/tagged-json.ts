import { setOwn } from '../base/collections.js'
import { kindOf, tagOf } from './kind.js'
import { type Packed, pack } from './pack.js'
import { bytesOf, type ErrorPlaceholder, type InstancePlaceholder, type Placeholder, viewOf } from './placeholder.js'

// Values as JSON, in which every array is `[tag, …]`. Stored files hold it for ever, so a tag's meaning never changes.
// docs/stored-files.md is its reference.

/** Only Node's processes use this module, and Node 20 has no other fast base64. */
declare const Buffer: {
  from(buffer: ArrayBufferLike, offset: number, length: number): { toString(encoding: 'base64'): string }
  from(text: string, encoding: 'base64'): Uint8Array
}

type Json = null | boolean | number | string | Json[] | { [key: string]: Json }
type Fields = Record<string, unknown>

function mapFields<T>(source: object, target: object, map: (field: T) => unknown): Fields {
  for (const [key, field] of Object.entries(source)) setOwn(target, key, map(field))
  return target as Fields
}

function isDense(array: unknown[]): boolean {
  const keys = Object.keys(array)
  return keys.length === array.length && (keys.length === 0 || keys.at(-1) === String(array.length - 1))
}

class Encoder {
  /** Objects are numbered as they are first met. The decoder meets them in the same order. */
  private readonly numbers = new Map<object, number>()

  constructor(private readonly placeholders: Set<unknown>) {}

  readonly encode = (value: unknown): Json => {
    if (value === undefined) return ['undefined']
    if (typeof value === 'bigint') return ['bigint', String(value)]
    if (Object.is(value, -0)) return ['number', '-0']
    if (typeof value === 'number' && !Number.isFinite(value)) return ['number', String(value)]
    if (typeof value !== 'object' || value === null) return value as Json
    const known = this.numbers.get(value)
    if (known !== undefined) return ['ref', known]
    this.numbers.set(value, this.numbers.size)
    return this.placeholders.has(value)
      ? this.placeholder(value as InstancePlaceholder | ErrorPlaceholder)
      : this.object(value)
  }

  private object(value: object): Json {
    switch (kindOf(value)) {
      case 'bytes': {
        const { buffer, byteOffset, length } = bytesOf(value as ArrayBuffer)
        return ['bytes', tagOf(value), Buffer.from(buffer, byteOffset, length).toString('base64')]
      }
      case 'array': {
        const array = value as unknown[]
        return isDense(array) ? ['array', array.map(this.encode)] : ['sparse', array.length, this.fields(array)]
      }
      case 'map':
        return ['map', [...(value as Map<unknown, unknown>)].map((entry) => entry.map(this.encode))]
      case 'set':
        return ['set', [...(value as Set<unknown>)].map(this.encode)]
      case 'date':
        return ['date', this.encode((value as Date).getTime())]
      case 'regexp':
        return ['regexp', (value as RegExp).source, (value as RegExp).flags]
      case 'boxed':
        return ['boxed', this.encode(value.valueOf())]
      default:
        return this.fields(value)
    }
  }

  private placeholder(placeholder: InstancePlaceholder | ErrorPlaceholder): Json {
    if (placeholder.kind === 'instance') return ['instance', placeholder.type, this.encode(placeholder.encoded)]
    const { name, message, stack, bus, type, fields, hidden, encoded } = placeholder
    const head = { name, message, stack, bus, type } as Json
    return ['error', head, this.fields(fields), this.fields(hidden), this.encode(encoded)]
  }

  private fields(source: object): Json {
    return mapFields(source, {}, this.encode) as Json
  }
}

class Decoder {
  readonly placeholders: Placeholder[] = []
  private readonly objects: object[] = []

  readonly decode = (json: unknown): unknown => {
    if (typeof json !== 'object' || json === null) return json
    if (!Array.isArray(json)) return mapFields(json, this.keep({}), this.decode)
    const [tag, first, second] = json
    switch (tag) {
      case 'undefined':
        return undefined
      case 'bigint':
        return BigInt(first)
      case 'number':
        return Number(first)
      case 'ref':
        if (!Object.hasOwn(this.objects, first)) throw new Error(`object ${first} is missing`)
        return this.objects[first]
      case 'bytes':
        return this.keep(viewOf(first, new Uint8Array(Buffer.from(second, 'base64')).buffer))
      case 'array':
        return this.fill<unknown[]>([], first, (array, item) => array.push(this.decode(item)))
      case 'sparse':
        return mapFields(second, this.keep(new Array(first)), this.decode)
      case 'map':
        return this.fill(new Map(), first, (map, [key, item]) => map.set(this.decode(key), this.decode(item)))
      case 'set':
        return this.fill(new Set(), first, (set, item) => set.add(this.decode(item)))
      case 'date':
        return this.keep(new Date(this.decode(first) as number))
      case 'regexp':
        return this.keep(new RegExp(first, second))
      case 'boxed':
        return this.keep(Object(this.decode(first)))
      case 'instance': {
        const placeholder = this.keepPlaceholder<InstancePlaceholder>({
          kind: 'instance',
          type: first,
          encoded: undefined,
        })
        placeholder.encoded = this.decode(second)
        return placeholder
      }
      case 'error':
        return this.error(json)
      default:
        throw new Error(`the tag ${JSON.stringify(tag)} is unknown`)
    }
  }

  private error([, head, fields, hidden, encoded]: unknown[]): Placeholder {
    const { name, message, stack, bus, type } = head as ErrorPlaceholder
    const placeholder: ErrorPlaceholder = { kind: 'error', name, message, stack, bus, type, fields: {}, hidden: {} }
    this.keepPlaceholder(placeholder)
    mapFields(fields as object, placeholder.fields, this.decode)
    mapFields(hidden as object, placeholder.hidden, this.decode)
    placeholder.encoded = this.decode(encoded)
    return placeholder
  }

  private fill<T extends object>(container: T, items: unknown[][], add: (container: T, item: unknown[]) => void): T {
    this.keep(container)
    for (const item of items) add(container, item)
    return container
  }

  private keep<T extends object>(object: T): T {
    this.objects.push(object)
    return object
  }

  private keepPlaceholder<T extends Placeholder>(placeholder: T): T {
    this.placeholders.push(placeholder)
    return this.keep(placeholder)
  }
}

/** Takes whatever the bus carries. */
export function encodeValue(value: unknown): string {
  const packed = pack(value)
  const [data, , placeholders] = Array.isArray(packed) ? packed : [packed]
  return JSON.stringify(new Encoder(new Set(placeholders)).encode(data))
}

/** Gives the value ready for `unpack`, in which form two values can be compared without their classes. */
export function decodeValue(text: string): Packed {
  const decoder = new Decoder()
  const data = decoder.decode(JSON.parse(text))
  return [data, 0, decoder.placeholders]
}

/** For frames, whose values are packed already, on a link between different versions of V8. It has no line break. */
export function toJson(message: unknown): string {
  return JSON.stringify(new Encoder(new Set()).encode(message))
}

export function fromJson(text: string): unknown {
  return new Decoder().decode(JSON.parse(text))
}
