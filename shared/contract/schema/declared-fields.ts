import { isObject } from '../../base/collections.js'
import type { FieldNode, Fields } from './cut.js'
import { MAX_SCHEMA_NODES } from './search.js'
import type { Schema } from './standard.js'
import { isValibot, resolveLazy, type ValibotNode } from './valibot.js'
import { isZod, type ZodSchema } from './zod.js'

/** Describes one node of a library's schema. `ref` gives a child's index. `undefined` means that it can't be known. */
type Reader<Node> = (node: Node, ref: (child: Node) => number) => FieldNode | undefined

const ANY = { is: 'any' } as const
const SCALAR = { is: 'scalar' } as const

const isKey = (value: unknown): boolean => typeof value === 'string' || typeof value === 'number'

function literal(values: unknown[]): FieldNode {
  const isPlainData = values.every((value) => isKey(value) || typeof value === 'boolean' || value === null)
  return isPlainData ? { is: 'scalar', oneOf: values } : SCALAR
}

function object<Node>(shape: Record<string, Node>, ref: (child: Node) => number): FieldNode {
  return { is: 'object', fields: Object.entries(shape).map(([name, field]) => [name, ref(field)]) }
}

/** A record whose keys are listed declares only those. */
function record(keys: unknown[] | undefined, item: number): FieldNode {
  return keys ? { is: 'object', fields: keys.filter(isKey).map((key) => [String(key), item]) } : { is: 'record', item }
}

const ZOD_OPAQUE = ['any', 'unknown', 'custom', 'transform']

const readZod: Reader<ZodSchema> = ({ _zod: { def, values, innerType } }, ref) => {
  const child = (schema: ZodSchema | undefined): number => ref(schema as ZodSchema)
  switch (def.type) {
    case 'object':
      return object(def.shape ?? {}, ref)
    case 'record': {
      const keys = def.keyType?._zod.values
      return def.mode === 'loose' && !keys ? undefined : record(keys && [...keys], child(def.valueType))
    }
    case 'array':
      return { is: 'array', first: [], item: child(def.element) }
    case 'tuple':
      return { is: 'array', first: (def.items ?? []).map(child), ...(def.rest && { item: ref(def.rest) }) }
    case 'map':
      return { is: 'map', key: child(def.keyType), item: child(def.valueType) }
    case 'set':
      return { is: 'set', item: child(def.valueType) }
    case 'literal':
    case 'enum':
      return literal([...(values ?? [])])
    case 'pipe': {
      const checksNothing = ['any', 'unknown'].includes(def.in?._zod.def.type ?? '') && !def.transform
      return { is: 'either', of: [child(checksNothing ? def.out : def.in)] }
    }
    default: {
      if (ZOD_OPAQUE.includes(def.type)) return ANY
      const parts = [def.innerType ?? innerType, def.left, def.right, ...(def.options ?? [])].filter(isZod)
      return parts.length > 0 ? { is: 'either', of: parts.map(child) } : SCALAR
    }
  }
}

const VALIBOT_OPAQUE = ['any', 'unknown', 'custom', 'instance']

const readValibot: Reader<ValibotNode> = (node, ref) => {
  const child = (part: unknown): number => ref(part as ValibotNode)
  if (node.entries) return object(node.entries, ref)
  if (node.items) return { is: 'array', first: node.items.map(child), ...(node.rest && { item: ref(node.rest) }) }
  if (node.wrapped) return { is: 'either', of: [ref(node.wrapped)] }
  switch (node.type) {
    case 'record':
      return record(
        ['picklist', 'enum'].includes(node.key?.type ?? '') ? node.key?.options : undefined,
        child(node.value),
      )
    case 'array':
      return { is: 'array', first: [], item: child(node.item) }
    case 'map':
      return { is: 'map', key: child(node.key), item: child(node.value) }
    case 'set':
      return { is: 'set', item: child(node.value) }
    case 'union':
    case 'variant':
    case 'intersect':
      return { is: 'either', of: (node.options ?? []).map(child) }
    case 'literal':
    case 'picklist':
    case 'enum':
      return 'fallback' in node ? SCALAR : literal([...(node.options ?? [node.literal])])
    case 'lazy': {
      const inner = resolveLazy(node)
      return inner && { is: 'either', of: [ref(inner)] }
    }
    default: {
      if (!VALIBOT_OPAQUE.includes(node.type)) return SCALAR
      const next = node.pipe?.slice(1).find(({ kind }) => kind === 'schema' || kind === 'transformation')
      return next?.kind === 'schema' ? { is: 'either', of: [ref(next)] } : ANY
    }
  }
}

type Json = Record<string, unknown>

function resolvePointer(root: unknown, pointer: string): unknown {
  const [start, ...steps] = pointer.split('/')
  if (start !== '#') return undefined
  const keys = steps.map((step) => decodeURIComponent(step).replaceAll('~1', '/').replaceAll('~0', '~'))
  return keys.reduce((node, key) => (isObject(node) ? node[key] : undefined), root)
}

/** One JSON Schema may say several things at once, each of which becomes a node of its own. */
class Described {
  constructor(readonly node: FieldNode) {}
}

function jsonReader(root: unknown): Reader<unknown> {
  return (node, ref) => {
    if (node instanceof Described) return node.node
    if (typeof node === 'boolean') return node ? ANY : SCALAR
    if (!isObject(node)) return undefined
    if ('const' in node || Array.isArray(node.enum)) {
      const values = (node.enum as unknown[] | undefined) ?? [node.const]
      return values.some(isObject) ? ANY : literal(values)
    }
    const parts = [node.anyOf, node.oneOf, node.allOf].flatMap((list) => (Array.isArray(list) ? list : []))
    if (typeof node.$ref === 'string') parts.push(resolvePointer(root, node.$ref))
    const own = ownPartsOf(node, ref)
    if (parts.length === 0 && own.length === 0) return node.type === undefined ? ANY : SCALAR
    return { is: 'either', of: [...parts, ...own.map((each) => new Described(each))].map((part) => ref(part)) }
  }
}

function ownPartsOf(node: Json, ref: (child: unknown) => number): FieldNode[] {
  const { type, properties = {}, patternProperties = {}, additionalProperties, prefixItems, items } = node
  const own: FieldNode[] = []
  if (Object.keys(properties as Json).length > 0) own.push(object(properties as Json, ref))
  for (const [pattern, item] of Object.entries(patternProperties as Json))
    own.push({ is: 'record', item: ref(item), pattern })
  if (own.length === 0 && isObject(additionalProperties)) {
    own.push(record((node.propertyNames as { enum?: unknown[] } | undefined)?.enum, ref(additionalProperties)))
  }
  if (!([type].flat().includes('array') || items || prefixItems)) return own
  const first = ((Array.isArray(items) ? items : prefixItems) ?? []) as unknown[]
  const item = (Array.isArray(items) ? node.additionalItems : items) ?? first.length === 0
  return [...own, { is: 'array', first: first.map((each) => ref(each)), ...(item !== false && { item: ref(item) }) }]
}

function jsonSchemaOf(schema: Schema): unknown {
  const standard = schema['~standard'] as { vendor: string; jsonSchema?: { input(options: object): unknown } }
  // Without a fallback, arktype 2 refuses a whole schema for one date or one predicate in it.
  const libraryOptions = standard.vendor === 'arktype' ? { fallback: ({ base }: Json): unknown => base } : undefined
  for (const target of ['draft-2020-12', 'draft-07']) {
    try {
      return standard.jsonSchema?.input({ target, libraryOptions })
    } catch {
      // The library doesn't write this draft, or can't express the schema in it.
    }
  }
  return undefined
}

function tableOf<Node>(root: Node, read: Reader<Node>): Fields | undefined {
  const places = new Map<Node, number>([[root, 0]])
  const ref = (child: Node): number => places.get(child) ?? (places.set(child, places.size).get(child) as number)
  const table: FieldNode[] = []
  for (const node of places.keys()) {
    const described = read(node, ref)
    if (!described || places.size > MAX_SCHEMA_NODES) return undefined
    table.push(described)
  }
  const roots = new Set([table[0]])
  for (const node of roots) {
    if (node?.is === 'any') return undefined
    if (node?.is === 'either') for (const place of node.of) roots.add(table[place])
  }
  return table
}

/**
 * The fields that a schema's input declares, for `cutToFields`. It is `undefined` where they can't be known: for
 * `typed<T>()` and other schemas that take anything, and for a library without Standard JSON Schema.
 */
export function declaredFields(schema: Schema): Fields | undefined {
  if (isZod(schema)) return tableOf(schema, readZod)
  if (isValibot(schema)) return tableOf<ValibotNode>(schema, readValibot)
  const json = jsonSchemaOf(schema)
  return tableOf(json, jsonReader(json))
}
