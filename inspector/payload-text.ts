import { isObject } from '../shared/base/collections.js'
import { SECRET } from '../shared/features/tracing/snapshot.js'
import { tagOf } from '../shared/values/kind.js'
import { bytesOf } from '../shared/values/placeholder.js'

const LINE_LENGTH = 44
const SHOWN_BYTES = 32

function group(open: string, parts: string[], close: string, indent: string): string {
  const pad = close === '}' && parts.length > 0 ? ' ' : ''
  const line = `${open}${pad}${parts.join(', ')}${pad}${close}`
  if (indent.length + line.length <= LINE_LENGTH) return line
  return `${open}\n${parts.map((part) => `${indent}  ${part}`).join(',\n')}\n${indent}${close}`
}

/** A record's payload, written much as its source would be. */
export function payloadText(value: unknown, indent = ''): string {
  if (typeof value === 'string') return value === SECRET ? value : JSON.stringify(value)
  if (!isObject(value)) return typeof value === 'bigint' ? `${value}n` : String(value)
  const inner = (part: unknown): string => payloadText(part, `${indent}  `)
  if (Array.isArray(value)) return group('[', value.map(inner), ']', indent)
  if (value instanceof Set) return group('Set [', [...value].map(inner), ']', indent)
  if (value instanceof Map) {
    const entries = [...value].map(([key, item]) => `${inner(key)} => ${inner(item)}`)
    return group('Map {', entries, '}', indent)
  }
  if (value instanceof Date) return `Date(${value.toJSON()})`
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) {
    const bytes = bytesOf(value)
    const hex = [...bytes.subarray(0, SHOWN_BYTES)].map((byte) => byte.toString(16).padStart(2, '0'))
    return `${tagOf(value)} <${hex.join(' ')}${bytes.length > SHOWN_BYTES ? ` … ${bytes.length} bytes` : ''}>`
  }
  const fields = Object.entries(value).map(
    ([key, field]) => `${/^[\p{L}_$][\p{L}\d_$]*$/u.test(key) ? key : JSON.stringify(key)}: ${inner(field)}`,
  )
  return group('{', fields, '}', indent)
}
