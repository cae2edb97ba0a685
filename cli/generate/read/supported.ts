import { ts } from 'ts-morph'
import { isStandard } from './program.js'

export const BYTES = [
  ...['ArrayBuffer', 'DataView', 'Uint8Array', 'Uint8ClampedArray', 'Uint16Array', 'Uint32Array', 'BigUint64Array'],
  ...['Int8Array', 'Int16Array', 'Int32Array', 'BigInt64Array', 'Float32Array', 'Float64Array'],
]

const COLLECTIONS = ['Array', 'ReadonlyArray', 'Map', 'ReadonlyMap', 'Set', 'ReadonlySet']

/** The name of a type from the standard library, such as `Date`. A user's own `Date` has none. */
export function standardName(type: ts.Type): string | undefined {
  const symbol = type.getSymbol()
  return symbol && symbol.flags & ts.SymbolFlags.Interface && symbol.declarations?.some(isStandard)
    ? symbol.name
    : undefined
}

export function isBuiltIn(type: ts.Type): boolean {
  return ['Date', ...BYTES, ...COLLECTIONS].includes(standardName(type) ?? '')
}

/** Why a type has no schema, and what to do about it. The types within it are judged when they are reached. */
export function objection(type: ts.Type, written: string, checker: ts.TypeChecker): string | undefined {
  const { flags } = type
  if (written === 'Buffer' && (flags & ts.TypeFlags.Any || type.getProperty('readUInt8'))) {
    return 'A Buffer arrives as a Uint8Array, so declare that.'
  }
  if (flags & ts.TypeFlags.Any && type !== checker.getAnyType()) {
    return "It can't be resolved. If it is your own type, declare or import it, and check the import's path."
  }
  if (flags & (ts.TypeFlags.Any | ts.TypeFlags.Unknown | ts.TypeFlags.NonPrimitive)) {
    return 'It would let any value through. Describe the data, with a union if it varies.'
  }
  if (flags & (ts.TypeFlags.TemplateLiteral | ts.TypeFlags.StringMapping)) return 'Use string, or a union of literals.'
  if (flags & ts.TypeFlags.Never) return 'No value has this type.'
  if (flags & ts.TypeFlags.ESSymbolLike) return "A symbol can't be sent. Use a string."
  if (flags & ts.TypeFlags.Instantiable) return 'Use a concrete type in place of the type parameter.'
  if (type.isIntersection()) {
    const plain = (part: ts.Type): boolean =>
      Boolean(part.flags & ts.TypeFlags.Object) && !isBuiltIn(part) && !checker.isTupleType(part)
    if (!type.types.every(plain)) return "Only object types can be intersected, and a brand can't be checked."
    return type.types.map((part) => objection(part, '', checker)).find(Boolean)
  }
  if (!(flags & ts.TypeFlags.Object) || isBuiltIn(type) || checker.isTupleType(type)) return undefined
  if (type.getCallSignatures().length + type.getConstructSignatures().length > 0) {
    return "A function can't be sent. To report over time, return an AsyncIterable from the method."
  }
  if ((type.getSymbol()?.flags ?? 0) & ts.SymbolFlags.Class) {
    return 'An instance loses its class on the way. Describe its data with an interface.'
  }
  const name = standardName(type)
  if (name && /Promise|Async|Generator/.test(name))
    return 'Only a method itself can return a Promise or an AsyncIterable.'
  const standard = (property: ts.Symbol): boolean =>
    Boolean(property.flags & ts.SymbolFlags.Method && property.declarations?.some(isStandard))
  if (name || type.getProperties().some(standard)) {
    return 'Use plain data, an array, a Date, a Map, a Set or a Uint8Array in its place.'
  }
  return undefined
}
