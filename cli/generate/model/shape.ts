/** What the reader finds in a contract and the writers turn into code. It knows nothing of the compiler or of zod. */

export type Literal = string | number | boolean | bigint

export type Shape =
  | { kind: 'primitive'; name: 'string' | 'number' | 'boolean' | 'bigint' | 'null' | 'undefined' }
  | { kind: 'literal'; value: Literal }
  | { kind: 'date' }
  | { kind: 'bytes'; name: string }
  | { kind: 'array' | 'set'; item: Shape; readonly: boolean }
  | { kind: 'map'; key: Shape; value: Shape; readonly: boolean }
  | { kind: 'tuple'; items: { shape: Shape; optional: boolean }[]; rest?: Shape; readonly: boolean }
  | { kind: 'record'; key: 'string' | 'number'; value: Shape }
  | { kind: 'object'; fields: Field[]; rest?: Shape }
  | { kind: 'union'; options: Shape[] }
  | { kind: 'enum'; members: EnumMember[] }
  | { kind: 'member'; model: Model; member: EnumMember }
  | { kind: 'model'; model: Model }

export type ShapeOf<K extends Shape['kind']> = Shape & { kind: K }

export interface EnumMember {
  name: string
  value: string | number
  doc: string
}

export interface Field {
  name: string
  shape: Shape
  optional: boolean
  doc: string
  /** Code for the value that stands in for a missing one, rebuilt from the checked `@default`. */
  default?: string
}

/** A named type. Shapes refer to one by identity, so models can form cycles. */
export interface Model {
  name: string
  schemaName: string
  /** The name of the type after parsing. It is written only where defaults make it differ. */
  parsedName: string
  doc: string
  shape: Shape
}

export interface Method {
  name: string
  doc: string
  params: Field[]
  /** Whether the one parameter is the input itself, and not a field of it. */
  whole: boolean
  streams: boolean
  /** The reply, or one item of a stream. */
  result?: Shape
}

export interface Service {
  namespace: string
  interfaceName: string
  contractName: string
  baseName: string
  clientName: string
  doc: string
  methods: Method[]
  /** Each comes after those that it refers to, as far as cycles allow. */
  models: Model[]
}

export const UNDEFINED: Shape = { kind: 'primitive', name: 'undefined' }

export function isPrimitive(shape: Shape, name: string): boolean {
  return shape.kind === 'primitive' && shape.name === name
}

export function unionOf(options: Shape[]): Shape {
  return options.length > 1 ? { kind: 'union', options } : (options[0] ?? UNDEFINED)
}

export function optionsOf(shape: Shape): Shape[] {
  return shape.kind === 'union' ? shape.options : [shape]
}

export function resolved(shape: Shape): Shape {
  return shape.kind === 'model' ? resolved(shape.model.shape) : shape
}

/** The choices that a shape comes down to, through named unions too. */
export function leavesOf(shape: Shape): Shape[] {
  const target = resolved(shape)
  return target.kind === 'union' ? target.options.flatMap(leavesOf) : [shape]
}

function childrenOf(shape: Shape): (Shape | undefined)[] {
  switch (shape.kind) {
    case 'array':
    case 'set':
      return [shape.item]
    case 'map':
      return [shape.key, shape.value]
    case 'record':
      return [shape.value]
    case 'tuple':
      return [...shape.items.map((item) => item.shape), shape.rest]
    case 'object':
      return [...shape.fields.map((field) => field.shape), shape.rest]
    case 'union':
      return shape.options
    case 'model':
      return [shape.model.shape]
    default:
      return []
  }
}

/** Whether the shape, or any within it, passes the test. */
export function contains(shape: Shape, test: (shape: Shape) => boolean, seen = new Set<Shape>()): boolean {
  if (seen.has(shape)) return false
  seen.add(shape)
  return test(shape) || childrenOf(shape).some((child) => child && contains(child, test, seen))
}

export function hasDefaults(shape: Shape): boolean {
  return contains(shape, (inner) => inner.kind === 'object' && inner.fields.some((field) => 'default' in field))
}

function admitsUndefined(shape: Shape): boolean {
  return leavesOf(shape).some((leaf) => isPrimitive(resolved(leaf), 'undefined'))
}

export function withoutUndefined(shape: Shape): Shape {
  return unionOf(optionsOf(shape).filter((option) => !isPrimitive(option, 'undefined')))
}

/** To zod, a field that may be `undefined` may also be missing, and the generated types have to agree with it. */
export function isOptional({ optional, shape }: { optional: boolean; shape: Shape }): boolean {
  return optional || admitsUndefined(shape)
}

export function mayBeOmitted(field: Field): boolean {
  return isOptional(field) || field.default !== undefined
}

/** Whether `{}` is a value of the shape. */
export function allOptional(shape: Shape): boolean {
  const target = resolved(shape)
  return target.kind === 'object' && target.fields.every(mayBeOmitted)
}
