import { badParams } from '../base/bus-error.js'
import { kindOf, tagOf } from './kind.js'
import { bytesOf } from './placeholder.js'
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
  const kind = kindOf(value)
  const tag = tagOf(value)
  if (kind === 'array') return `[${Array.from(value as unknown[], text)}]`
  if (kind === 'date') return `Date(${(value as Date).getTime()})`
  if (kind === 'set' || kind === 'map') return `${tag}(${[...(value as Set<unknown>)].map(text).sort()})`
  if (kind === 'bytes') return `${tag}(${bytesOf(value as ArrayBuffer)})`
  if (kind === 'boxed') return `${tag}(${text(value.valueOf())})`
  if (kind === 'regexp' || kind === 'error' || tag === 'URL') return `${tag}(${text(String(value))})`
  const fields = Object.entries(value).filter(([, field]) => field !== undefined)
  return `${typeId}{${fields.map(([name, field]) => `${text(name)}:${text(field)}`).sort()}}`
}
