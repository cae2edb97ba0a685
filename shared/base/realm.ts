/** A class that was given to `registerType`. */
export interface TypeEntry {
  readonly id: string
  readonly className: string
  readonly prototype: object
  readonly encode?: (value: object) => unknown
  readonly decode?: (encoded: unknown) => unknown
}

/** State that every copy of the library in one realm must agree on. A page has two: the preload's and its bundle's. */
interface Realm {
  readonly typesById: Map<string, TypeEntry>
  readonly typesByPrototype: WeakMap<object, TypeEntry>
  /** Errors that a call rejected with, so that one escaping a handler isn't taken for the handler's own. */
  readonly callErrors: WeakSet<object>
  /** The next three belong to `stream-cancellation.ts`. */
  stream?: { readonly signal: AbortSignal }
  readonly streams: Map<string, { readonly signal: AbortSignal }>
  lastStream: number
  /** What `connect()` or `serve()` returns, and the protocol version of the copy that made it. */
  peer?: unknown
  peerVersion?: number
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
