import { setOwn } from '../../shared/base/collections.js'
import { tagOf } from '../../shared/values/kind.js'
import { bytesOf, viewOf } from '../../shared/values/placeholder.js'

// Frames as JSON, for a link whose ends are different versions of V8. It carries what `pack` gives, identity included.

/** JSON's own primitives stand for themselves. An object is spelled out once, and then given by its number. */
type Node = null | boolean | number | string | Node[]

function hexOf(value: ArrayBuffer | ArrayBufferView): string {
  return Array.from(bytesOf(value), (byte) => byte.toString(16).padStart(2, '0')).join('')
}

function bufferOf(hex: string): ArrayBuffer {
  return Uint8Array.from({ length: hex.length / 2 }, (_, at) => parseInt(hex.slice(2 * at, 2 * at + 2), 16)).buffer
}

export function toJson(root: unknown): string {
  const seen = new Map<object, number>()
  const encode = (value: unknown): Node => {
    if (value === undefined) return ['undefined']
    if (typeof value === 'bigint') return ['bigint', String(value)]
    if (Object.is(value, -0)) return ['number', '-0']
    if (typeof value === 'number' && !Number.isFinite(value)) return ['number', String(value)]
    if (typeof value !== 'object' || value === null) return value as Node
    const known = seen.get(value)
    if (known !== undefined) return ['seen', known]
    seen.set(value, seen.size)
    const tag = tagOf(value)
    if (tag === 'Object') return [tag, ...Object.entries(value).flat().map(encode)]
    if (Array.isArray(value)) return [tag, ...[...Object.entries(value).flat(), 'length', value.length].map(encode)]
    if (tag === 'Map') return [tag, ...[...(value as Map<unknown, unknown>)].flat().map(encode)]
    if (tag === 'Set') return [tag, ...[...(value as Set<unknown>)].map(encode)]
    if (tag === 'RegExp') return [tag, (value as RegExp).source, (value as RegExp).flags]
    if (tag === 'ArrayBuffer' || ArrayBuffer.isView(value)) return [tag, hexOf(value as ArrayBuffer)]
    return [tag === 'Date' ? tag : 'boxed', encode(value.valueOf())]
  }
  return JSON.stringify(encode(root))
}

export function fromJson(text: string): unknown {
  const seen: unknown[] = []
  const keep = <T>(value: T): T => {
    seen.push(value)
    return value
  }
  const decode = (node: Node | undefined): unknown => {
    if (!Array.isArray(node)) return node
    const [tag, ...parts] = node as [string, ...Node[]]
    const first = parts[0] as string
    switch (tag) {
      case 'undefined':
        return undefined
      case 'bigint':
        return BigInt(first)
      case 'number':
        return Number(first)
      case 'seen':
        return seen[Number(first)]
      case 'Object':
      case 'Array': {
        const object = keep(tag === 'Array' ? [] : {})
        for (let at = 0; at < parts.length; at += 2) {
          const [key, value] = [parts[at] as string, decode(parts[at + 1])]
          if (key === 'length') Reflect.set(object, key, value)
          else setOwn(object, key, value)
        }
        return object
      }
      case 'Map': {
        const map = keep(new Map())
        for (let at = 0; at < parts.length; at += 2) map.set(decode(parts[at]), decode(parts[at + 1]))
        return map
      }
      case 'Set': {
        const set = keep(new Set())
        for (const part of parts) set.add(decode(part))
        return set
      }
      case 'RegExp':
        return keep(new RegExp(first, parts[1] as string))
      case 'Date':
        return keep(new Date(decode(first) as number))
      case 'boxed':
        return keep(Object(decode(first)))
      default:
        return keep(viewOf(tag, bufferOf(first)))
    }
  }
  return decode(JSON.parse(text))
}
