import { BusError, type BusErrorCode } from '../base/bus-error.js'
import type { Errors } from './contract.js'
import type { Output } from './schema/standard.js'

type Declared<E extends Errors, Code> = Code extends keyof E & string
  ? BusError<Code, Output<E[Code]>>
  : BusError<Code & string>

/** Narrows a caught value to one of a member's errors or the bus's own. Without a code: to any that it declares. */
export function isError<E extends Errors, Code extends (keyof E & string) | BusErrorCode = keyof E & string>(
  error: unknown,
  member: { readonly errors: E },
  code?: Code,
): error is Declared<E, Code>
/** Narrows a caught value to a `BusError` with this code. */
export function isError<Code extends BusErrorCode | (string & {})>(error: unknown, code: Code): error is BusError<Code>
export function isError(error: unknown, member: { readonly errors: Errors } | string, code?: string): boolean {
  if (!(error instanceof BusError)) return false
  if (typeof member === 'string') return error.code === member
  return code === undefined ? Object.hasOwn(member.errors, error.code) : error.code === code
}
