import { badParams } from '../base/bus-error.js'
import { typeOf } from './registry.js'

/**
 * Text that is the same for two values exactly when their content is. The order of an object's fields, a map's entries
 * and a set's items doesn't count, and a field that is `undefined` counts as missing. `subject` names the value in an error.
 */
export function contentKey(value: unknown, subject = 'A key'): string {
  return write(value, new Set(), subject)
}

function write(value: unknown, ancestors: Set<object>, subject: string): string {
  if (typeof value === 'string') return JSON.stringify(value)
  if (typeof value === 'bigint') return `${value}n`
  if (typeof value === 'function' || typeof value === 'symbol') {
    throw badParams(`${subject} is plain data, and can't hold a ${typeof value}.`)
  }
  if (typeof value !== 'object' || value === null) return String(value)
  if (ancestors.has(value)) throw badParams(`${subject} is plain data, and can't hold a cycle.`)
  ancestors.add(value)
  const text = writeObject(value, (part) => write(part, ancestors, subject))
  ancestors.delete(value)
  return text
}

function writeObject(value: object, text: (part: unknown) => string): string {
  const type = typeOf(value)
  const typeId = type ? JSON.stringify(type.id) : ''
  if (type?.encode) return `${typeId}(${text(type.encode(value as never))})`
  if (Array.isArray(value)) return `[${Array.from(value, text)}]`
  if (value instanceof Date) return `Date(${value.getTime()})`
  if (value instanceof Set) return `Set(${[...value].map(text).sort()})`
  if (value instanceof Map) return `Map(${[...value].map(text).sort()})`
  const tag = Object.prototype.toString.call(value).slice(8, -1)
  if (ArrayBuffer.isView(value)) return `${tag}(${new Uint8Array(value.buffer, value.byteOffset, value.byteLength)})`
  if (value instanceof ArrayBuffer) return `${tag}(${new Uint8Array(value)})`
  if (tag === 'RegExp' || tag === 'URL' || tag === 'Error') return `${tag}(${text(String(value))})`
  const fields = Object.entries(value).filter(([, field]) => field !== undefined)
  return `${typeId}{${fields.map(([name, field]) => `${text(name)}:${text(field)}`).sort()}}`
}
