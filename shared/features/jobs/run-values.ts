import { BusError, badParams, quote } from '../../base/bus-error.js'
import type { Schema } from '../../contract/schema.js'
import { transforms } from '../../contract/schema.js'
import { seal } from '../../values/diff/seal.js'
import type { ValueLimits } from '../../values/pack.js'
import { decodeValue, encodeValue } from '../../values/tagged-json.js'
import { unpack } from '../../values/unpack.js'
import type { Parsed } from './operations.js'

export const MAX_ID_LENGTH = 512

export function checkId(id: unknown): string {
  // A lone surrogate wouldn't come back from a file as it went in, and a NUL ends SQLite's text.
  if (typeof id === 'string' && id !== '' && id.length <= MAX_ID_LENGTH && !/[\0\p{Cs}]/u.test(id)) return id
  throw badParams(`${quote(id)} can't be a run's id. Give text of 1 to ${MAX_ID_LENGTH} characters.`)
}

export function randomId(): string {
  const { crypto } = globalThis as unknown as { crypto: { getRandomValues(bytes: Uint8Array): Uint8Array } }
  // `randomUUID` is missing in a page that isn't a secure context.
  return Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, '0')).join('')
}

export function titleOf(name: string, id: string): string {
  return `The run ${quote(id)} of ${name}`
}

export function notFound(name: string, id: string): BusError {
  const why = 'It was never started, was removed, or ended more than limits.keepRunsMs ago.'
  return new BusError('JOB_NOT_FOUND', `${name} has no run ${quote(id)}. ${why}`)
}

export function decode<T>(text: string): T {
  return unpack(decodeValue(text)) as T
}

/** An input or an output as a table holds it. It is shown in a live value, so it must be a tree that can cross. */
export function encodeParsed(schema: Schema | undefined, parsed: Parsed, limits: ValueLimits, root: string): string {
  const { value } = seal(parsed.value, limits, { root, ownership: 'lent' })
  return encodeValue(schema && transforms(schema) ? { value, given: parsed.given } : { value })
}

/** What a schema can parse again. */
export function givenOf(parsed: Parsed): unknown {
  return 'given' in parsed ? parsed.given : parsed.value
}
