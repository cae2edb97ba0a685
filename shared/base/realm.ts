import type { TypeEntry } from '../values/registry.js'

/** State that every copy of the library in one realm must agree on: a page has at least two copies. */
interface Realm {
  readonly typesById: Map<string, TypeEntry>
  readonly typesByPrototype: WeakMap<object, TypeEntry>
  /** Errors that a call rejected with, so that one escaping a handler isn't taken for the handler's own. */
  readonly callErrors: WeakSet<object>
  /** The stream whose handler is running right now. */
  stream?: { readonly signal: AbortSignal }
  /** Every running stream, by the function name that it runs under. */
  readonly streams: Map<string, { readonly signal: AbortSignal }>
  lastStream: number
  /** What `connect()` returns. */
  peer?: unknown
}

const KEY = Symbol.for('portbus.realm')
const holder = globalThis as { [KEY]?: Realm }
holder[KEY] ??= {
  typesById: new Map(),
  typesByPrototype: new WeakMap(),
  callErrors: new WeakSet(),
  streams: new Map(),
  lastStream: 0,
}

export const realm: Realm = holder[KEY]
