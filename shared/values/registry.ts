import { BusError, badParams, quote } from '../base/bus-error.js'
import { realm, type TypeEntry } from '../base/realm.js'

export type TypeOptions<Instance, Encoded> =
  | { id: string; encode(value: Instance): Encoded; decode(encoded: Encoded): Instance }
  | { id: string; encode?: undefined; decode?: undefined }

const KEEP_MORE_THAN_FIELDS = [Array, Map, Set, Date, RegExp]

/**
 * Lets instances of a class, errors included, cross as that class. Call it on both ends with the same `id`.
 * Without `encode` and `decode`, an instance is rebuilt from its own fields, and its constructor doesn't run.
 */
export function registerType<Instance extends object, Encoded>(
  type: { prototype: Instance; name: string },
  options: TypeOptions<Instance, Encoded>,
): void {
  const { id, encode, decode } = options ?? {}
  const entry = { id, className: type?.name, prototype: type?.prototype, encode, decode } as TypeEntry
  if (typeof type !== 'function' || typeof id !== 'string' || id === '' || typeof encode !== typeof decode) {
    throw badParams('registerType takes a class and { id, encode, decode }, with both functions or neither.')
  }
  const builtIn = encode ? undefined : KEEP_MORE_THAN_FIELDS.find((each) => entry.prototype instanceof each)
  if (builtIn)
    throw badParams(`${entry.className} extends ${builtIn.name}, so registerType needs \`encode\` and \`decode\`.`)
  const taken = realm.typesById.get(id)
  // The same name again is a hot reload, or a second copy of one module.
  if (taken && taken.className !== entry.className) {
    throw new BusError('CONFLICT', `The type id ${quote(id)} belongs to ${taken.className}. Pick another id.`)
  }
  realm.typesById.set(id, entry)
  realm.typesByPrototype.set(entry.prototype, entry)
}

/** The registration of the value's class, or of its nearest registered ancestor. */
export function typeOf(value: object): TypeEntry | undefined {
  for (let prototype = Object.getPrototypeOf(value); prototype; prototype = Object.getPrototypeOf(prototype)) {
    const entry = realm.typesByPrototype.get(prototype)
    if (entry) return entry
  }
  return undefined
}

/** Errors that came with a type id unknown here. They keep it, so that the next receiver can rebuild their class. */
export const unregisteredErrors = new WeakMap<object, { readonly type: string; readonly encoded: unknown }>()

/** Whether an error is of one of the app's own classes, registered here or where it was thrown. */
export function isRegisteredError(error: Error): boolean {
  const prototype = typeOf(error)?.prototype
  if (!prototype) return unregisteredErrors.has(error)
  return prototype !== Error.prototype && prototype !== BusError.prototype
}
