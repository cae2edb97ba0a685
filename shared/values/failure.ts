import { BusError, messageOf } from '../base/bus-error.js'
import { isObject } from '../base/collections.js'
import { realm } from '../base/realm.js'
import { readField } from './error-fields.js'
import { type Packed, pack, type ValueLimits } from './pack.js'
import { isRegisteredError, typeOf } from './registry.js'
import { unpack } from './unpack.js'

export function codeOf(error: unknown): string | undefined {
  return isObject(error) && typeof error.code === 'string' ? error.code : undefined
}

/** A `BusError`, a registered class, or what the app's own code threw. */
export type CaughtError = Error & { readonly code?: string; readonly data?: unknown }

export function asError(thrown: unknown): CaughtError {
  return thrown instanceof Error ? thrown : new BusError('INTERNAL_ERROR', messageOf(thrown), { cause: thrown })
}

/** Notes that a call rejected with `error`. */
export function fromCall<T>(error: T): T {
  if (isObject(error)) realm.callErrors.add(error)
  return error
}

/** Rethrows the error of a call that a handler made as the handler's own, so that it doesn't become `INTERNAL_ERROR`. */
export function rethrowAsOwn(error: object): never {
  realm.callErrors.delete(error)
  throw error
}

/** What a handler's throw means to its caller: its own coded or registered error, or else `INTERNAL_ERROR`. */
export function toFailure(thrown: unknown, declared?: object): object {
  if (thrown instanceof Error && isRegisteredError(thrown)) return thrown
  if (thrown instanceof BusError || (thrown instanceof Error && typeOf(thrown))) {
    const code = codeOf(thrown)
    const isDeclared = declared !== undefined && code !== undefined && Object.hasOwn(declared, code)
    if (isDeclared || !realm.callErrors.has(thrown)) return thrown
  }
  return new BusError('INTERNAL_ERROR', describeThrown(thrown) || 'The handler threw an empty value.', {
    cause: thrown,
  })
}

const SAYS_WHAT_FAILED = ['code', 'status', 'statusCode', 'statusText', 'error', 'reason', 'name']
const MAX_NAMED_ERRORS = 3

/** Its message. Node's failed connections have an empty one, and some clients throw a response or a plain object. */
function describeThrown(thrown: unknown): string {
  if (!isObject(thrown)) return messageOf(thrown)
  const message = messageOf(thrown)
  if (message !== '' && !message.startsWith('[object ') && message !== 'an unprintable value') return message
  const inner = ['errors', 'error', 'cause'].flatMap((key) => readField(thrown, key)).filter(isObject)
  const messages = inner.slice(0, MAX_NAMED_ERRORS).map((each) => readField(each, 'message'))
  const isTelling = (part: unknown): boolean => typeof part === 'number' || (typeof part === 'string' && part !== '')
  if (messages.some(isTelling)) return messages.filter(isTelling).join('; ')
  const facts = SAYS_WHAT_FAILED.map((key) => readField(thrown, key)).filter(isTelling)
  return facts.length > 0 ? facts.join(' ') : message
}

/** Never throws. With `redact`, stacks stay behind and a cause is cut to its name and code. */
export function packFailure(failure: object, limits: ValueLimits, redact: boolean): Packed {
  try {
    return pack(failure, limits, { root: 'error', redact })
  } catch (refusal) {
    const code = codeOf(refusal) ?? 'UNSENDABLE'
    const message = `${messageOf(refusal)} The error was: ${messageOf(failure).slice(0, 1000)}`
    return pack(new BusError(code, message), undefined, { redact: true })
  }
}

/** Never throws, and always gives an Error. */
export function unpackFailure(packed: Packed): Error {
  try {
    return asError(unpack(packed))
  } catch (error) {
    return error as Error
  }
}
