import { entryOf, isObject } from '../../base/collections.js'
import type { Schema, Verdict } from './standard.js'
import { isValibot, resolveLazy, type ValibotNode, type ValibotSchema } from './valibot.js'
import { type Definition, isZod, type Payload, type ZodSchema } from './zod.js'
import { withRun } from './zod-containers.js'

/** How a schema's verdict on a container is made of its verdicts on the parts, so that only changed parts need one. */
export type Layout =
  | {
      readonly shape: 'array' | 'set' | 'map' | 'record'
      readonly key?: Schema
      readonly item: Schema
      /** The container's own rules, if it has any. It takes the items on trust. */
      readonly shell?: Shell
    }
  | {
      readonly shape: 'object'
      fieldOf(name: string): Schema | undefined
      /** The whole schema, but that it takes fields that are objects on trust. */
      readonly shell: Shell
    }
  /** An optional, a default or a tagged union: the schema that decides for this object, if one does. */
  | { readonly shape: 'wrapper'; innerOf(value: object): Schema | undefined }

export type Shell = (value: unknown) => Verdict

const ZOD_WRAPPERS = ['optional', 'nullable', 'default', 'prefault', 'nonoptional', 'readonly', 'lazy']
const VALIBOT_WRAPPERS = ['optional', 'exact_optional', 'nullable', 'nullish', 'undefinedable', 'lazy']

const layouts = new WeakMap<Schema, Layout | null>()

/** `undefined` where the schema can only judge a value whole. */
export function layoutOf(schema: Schema): Layout | undefined {
  const read = (): Layout | null =>
    (isZod(schema) ? zodLayout(schema) : isValibot(schema) && valibotLayout(schema)) || null
  return entryOf(layouts, schema, read) ?? undefined
}

function mapFields<T>(fields: Record<string, T>, map: (field: T) => T): Record<string, T> {
  return Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, map(field)]))
}

function zodShell({ _zod: { def, constr } }: ZodSchema, changes: Partial<Definition>): Shell {
  const descriptors = { ...Object.getOwnPropertyDescriptors(def), ...Object.getOwnPropertyDescriptors(changes) }
  const shell = new constr(Object.defineProperties({}, descriptors) as Definition)
  return (value) => {
    const payload = shell._zod.run({ value, issues: [] }, { async: false, abortEarly: true, issueCount: 0 }) as Payload
    return payload.issues.length > 0 ? { issues: [] } : { value: payload.value }
  }
}

function zodLayout(schema: ZodSchema): Layout | undefined {
  const { def, innerType } = schema._zod
  const { type, checks, keyType } = def
  const hasRules = Boolean(checks?.length)
  const trusted = (part: ZodSchema): ZodSchema => withRun(part, (payload) => payload)
  if (type === 'object') {
    const { shape = {}, catchall } = def
    const rest = catchall?._zod.def.type === 'never' ? undefined : catchall
    const lenient = (field: ZodSchema): ZodSchema =>
      withRun(field, (payload, context) => (isObject(payload.value) ? payload : field._zod.run(payload, context)))
    const shell = zodShell(schema, { shape: mapFields(shape, lenient), catchall: rest ? lenient(rest) : catchall })
    return { shape: type, shell, fieldOf: (name) => (Object.hasOwn(shape, name) ? shape[name] : rest) }
  }
  // A record whose keys are listed needs them all, and one whose keys aren't text converts them.
  const isOpenRecord = type === 'record' && keyType?._zod.def.type === 'string' && def.mode !== 'loose'
  if (type === 'array' || type === 'set' || type === 'map' || isOpenRecord) {
    const field = type === 'array' ? 'element' : 'valueType'
    const item = def[field] as ZodSchema
    const shell = hasRules ? zodShell(schema, { [field]: trusted(item) }) : undefined
    return { shape: type as 'array', key: keyType, item, shell }
  }
  if (hasRules) return undefined
  if (ZOD_WRAPPERS.includes(type)) return { shape: 'wrapper', innerOf: () => def.innerType ?? innerType }
  const tag = def.discriminator
  if (type !== 'union' || typeof tag !== 'string') return undefined
  const tagsOf = ({ _zod }: ZodSchema): Set<unknown> | undefined =>
    (_zod as { propValues?: Record<string, Set<unknown>> }).propValues?.[tag]
  return {
    shape: 'wrapper',
    innerOf: (value) => def.options?.find((each) => tagsOf(each)?.has(Reflect.get(value, tag))),
  }
}

function valibotLayout(schema: ValibotSchema): Layout | undefined {
  const { type, entries = {} } = schema
  const as = (node: ValibotNode | undefined): ValibotSchema => node as ValibotSchema
  if (schema.pipe || 'fallback' in schema || Reflect.get(schema, 'async')) return undefined
  if (type === 'array') return { shape: type, item: as(schema.item) }
  if (type === 'set' || type === 'map' || type === 'record')
    return { shape: type, key: as(schema.key), item: as(schema.value) }
  if (VALIBOT_WRAPPERS.includes(type)) {
    const inner = as(schema.wrapped ?? resolveLazy(schema))
    return { shape: 'wrapper', innerOf: () => inner }
  }
  if (type !== 'object' && type !== 'strict_object' && type !== 'loose_object') return undefined
  const lenient = (field: ValibotNode): ValibotNode => {
    const run = (dataset: { value: unknown }, config: object): unknown =>
      isObject(dataset.value) ? { ...dataset, typed: true } : as(field)['~run'](dataset, config)
    return Object.create(field, { '~run': { value: run } })
  }
  const shell: ValibotSchema = Object.create(schema, { entries: { value: mapFields(entries, lenient) } })
  return {
    shape: 'object',
    shell: (value) => shell['~run']({ value }, { abortEarly: true }) as Verdict,
    fieldOf: (name) => (Object.hasOwn(entries, name) ? as(entries[name]) : undefined),
  }
}
