/** The codes that the bus itself gives. A service adds its own. */
export type BusErrorCode =
  | 'METHOD_NOT_FOUND'
  | 'BAD_PARAMS'
  | 'BAD_RESULT'
  | 'FORBIDDEN'
  | 'AMBIGUOUS'
  | 'CONFLICT'
  | 'TIMEOUT'
  | 'CANCELLED'
  | 'PEER_GONE'
  | 'QUEUE_FULL'
  | 'OVERLOADED'
  | 'UNSENDABLE'
  | 'TOO_LARGE'
  | 'PERSIST_FAILED'
  | 'JOB_NOT_FOUND'
  | 'JOB_OUTDATED'
  | 'INTERNAL_ERROR'

const BRAND = Symbol.for('portbus.BusError')

export class BusError<Code extends string = string, Data = unknown> extends Error {
  readonly code: Code
  readonly data: Data

  constructor(code: Code, message: string = code, options: { data?: Data; cause?: unknown } = {}) {
    super(message, options.cause === undefined ? undefined : { cause: options.cause })
    this.code = code
    this.data = options.data as Data
  }

  /** Holds for an error made by any copy of the library. Subclasses keep the usual meaning. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: `this` is the subclass that was asked about
    if (!Object.hasOwn(this.prototype, BRAND)) return Function.prototype[Symbol.hasInstance].call(this, value)
    return typeof value === 'object' && value !== null && BRAND in value
  }
}

Object.defineProperty(BusError.prototype, BRAND, { value: true })
Object.defineProperty(BusError.prototype, 'name', { value: 'BusError', writable: true, configurable: true })

/** The other end broke the protocol. The link closes with this as its reason. */
export class ProtocolError extends Error {}

/** The message of anything that can be thrown. */
export function messageOf(thrown: unknown): string {
  try {
    const message = (thrown as Error | null | undefined)?.message
    return typeof message === 'string' ? message : String(thrown)
  } catch {
    return 'an unprintable value'
  }
}

/** A caller's text, as it appears in a message. */
export function quote(text: unknown): string {
  if (typeof text !== 'string') return typeof text === 'object' && text !== null ? 'an object' : messageOf(text)
  return JSON.stringify(text.length > 200 ? `${text.slice(0, 200)}…` : text)
}

export function badParams(message: string): BusError {
  return new BusError('BAD_PARAMS', message)
}

export function pastLimit(code: 'TOO_LARGE' | 'OVERLOADED', what: string, limit: string, value: number): BusError {
  return new BusError(code, `${what} is past the limit of ${value}. Send less, or raise limits.${limit}.`, {
    data: { limit, value },
  })
}
