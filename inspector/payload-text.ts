import { SECRET } from '../shared/features/tracing/snapshot.js'
import { kindOf, tagOf } from '../shared/values/kind.js'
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
  if (typeof value !== 'object' || value === null) return typeof value === 'bigint' ? `${value}n` : String(value)
  const inner = (part: unknown): string => payloadText(part, `${indent}  `)
  const kind = kindOf(value)
  if (kind === 'array' || kind === 'set') {
    return group(kind === 'set' ? 'Set [' : '[', [...(value as Set<unknown>)].map(inner), ']', indent)
  }
  if (kind === 'map') {
    const entries = [...(value as Map<unknown, unknown>)].map(([key, item]) => `${inner(key)} => ${inner(item)}`)
    return group('Map {', entries, '}', indent)
  }
  if (kind === 'date') return `Date(${(value as Date).toJSON()})`
  if (kind === 'bytes') {
    const bytes = bytesOf(value as ArrayBuffer)
    const hex = [...bytes.subarray(0, SHOWN_BYTES)].map((byte) => byte.toString(16).padStart(2, '0'))
    return `${tagOf(value)} <${hex.join(' ')}${bytes.length > SHOWN_BYTES ? ` … ${bytes.length} bytes` : ''}>`
  }
  const fields = Object.entries(value).map(
    ([key, field]) => `${/^[\p{L}_$][\p{L}\d_$]*$/u.test(key) ? key : JSON.stringify(key)}: ${inner(field)}`,
  )
  return group('{', fields, '}', indent)
}
