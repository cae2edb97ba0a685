// The one classifier of values. Every walk over a value switches on `kindOf`, so all agree on what a value is.

export type Kind =
  | 'primitive'
  /** A function or a symbol. */
  | 'code'
  | 'array'
  | 'map'
  | 'set'
  | 'date'
  | 'regexp'
  /** An ArrayBuffer, or a view of one. */
  | 'bytes'
  /** A primitive in its wrapper, such as `new Number(1)`. */
  | 'boxed'
  | 'error'
  /** An object literal, or an instance that is known by its fields. */
  | 'object'
  /** An object of the platform, such as a promise or a Blob, whose state is out of reach. */
  | 'opaque'

/** Tags, unlike `instanceof`, also hold for a value from another realm, such as an iframe's. */
const KIND_BY_TAG = new Map<string, Kind>([
  ['Object', 'object'],
  ['Map', 'map'],
  ['Set', 'set'],
  ['Date', 'date'],
  ['RegExp', 'regexp'],
  ['ArrayBuffer', 'bytes'],
  ['Number', 'boxed'],
  ['String', 'boxed'],
  ['Boolean', 'boxed'],
  ['BigInt', 'boxed'],
  ['Error', 'error'],
])

export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1)
}

export function kindOf(value: unknown): Kind {
  if (typeof value === 'function' || typeof value === 'symbol') return 'code'
  if (typeof value !== 'object' || value === null) return 'primitive'
  if (Array.isArray(value)) return 'array'
  if (Object.getPrototypeOf(value) === Object.prototype) return 'object'
  if (value instanceof Error) return 'error'
  if (ArrayBuffer.isView(value)) return 'bytes'
  const tag = tagOf(value)
  // A library's class may have a tag of its own, but then it also has fields.
  return KIND_BY_TAG.get(tag) ?? (tag in globalThis || Object.keys(value).length === 0 ? 'opaque' : 'object')
}
