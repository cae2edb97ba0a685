import {
  type Field,
  isOptional,
  isPrimitive,
  leavesOf,
  type Model,
  resolved,
  type Shape,
  unionOf,
  withoutUndefined,
} from '../model/shape.js'
import { access, key, literal } from '../model/syntax.js'
import { type Code, documented, list } from './layout.js'
import { TypeWriter } from './types.js'
import { discriminatorOf, isObject, mayLoseFields } from './unions.js'

/** Writes zod schemas, in the order in which they stand in the file. */
export class SchemaWriter {
  /** Whether the file needs the `closestUnion` helper. */
  usesClosestUnion = false
  readonly #defined = new Set<Model>()
  readonly #types = new TypeWriter()
  #deferred = false

  define(model: Model): Code {
    const code = model.shape.kind === 'enum' ? `z.enum(${model.name})` : this.schema(model.shape)
    this.#defined.add(model)
    return code
  }

  field(field: Field): Code {
    const schema = this.schema(withoutUndefined(field.shape))
    if (field.default === undefined) return isOptional(field) ? [schema, '.optional()'] : schema
    // prefault parses its value, which fills in the defaults within it; a function gives each call its own copy.
    if (field.default.startsWith('{')) return [schema, `.prefault(() => (${field.default}))`]
    return [
      schema,
      /^(\[|new )/.test(field.default) ? `.prefault(() => ${field.default})` : `.default(${field.default})`,
    ]
  }

  schema(shape: Shape): Code {
    if (!this.#deferred && this.#isAhead(shape)) return this.#lazy(shape)
    const readonly = 'readonly' in shape && shape.readonly ? '.readonly()' : ''
    switch (shape.kind) {
      case 'primitive':
        return `z.${shape.name}()`
      case 'literal':
      case 'member':
        return `z.literal(${constant(shape)})`
      case 'date':
        return 'z.date()'
      case 'bytes':
        // z.instanceof would infer a view of an ArrayBuffer, which a plain Uint8Array can't be assigned to.
        return list(
          `z.custom<${shape.name}>(`,
          [`(value) => value instanceof ${shape.name}`, `'Expected ${shape.name}'`],
          ')',
        )
      case 'array':
      case 'set':
        return [list(`z.${shape.kind}(`, [this.schema(shape.item)], ')'), readonly]
      case 'map':
        return [list('z.map(', [this.schema(shape.key), this.schema(shape.value)], ')'), readonly]
      case 'tuple': {
        const items = shape.items.map((item) => [this.schema(item.shape), item.optional ? '.optional()' : ''])
        const tuple = shape.rest
          ? list('z.tuple(', [list('[', items, ']'), this.schema(shape.rest)], ')')
          : list('z.tuple([', items, '])')
        return [tuple, readonly]
      }
      case 'record': {
        const keys = shape.key === 'string' ? 'z.string()' : 'z.string().regex(/^-?\\d+(\\.\\d+)?(e[+-]\\d+)?$/)'
        return list('z.record(', [keys, this.schema(shape.value)], ')')
      }
      case 'object': {
        const fields = shape.fields.map((field) => documented(field.doc, [key(field.name), ': ', this.field(field)]))
        return [list('z.object({', fields, '})'), shape.rest ? ['.catchall(', this.schema(shape.rest), ')'] : '']
      }
      case 'union':
        return this.#union(shape.options)
      case 'enum':
        return list(
          'z.literal([',
          shape.members.map(({ value }) => literal(value)),
          '])',
        )
      case 'model':
        return shape.model.schemaName
    }
  }

  /** Whether the schema would read a constant that a cycle has put further down the file. */
  #isAhead(shape: Shape): boolean {
    if (shape.kind === 'model') return !this.#defined.has(shape.model)
    // A whole union waits, because a discriminated union can't look into a lazy option.
    return shape.kind === 'union' && [...shape.options, ...leavesOf(shape)].some((option) => this.#isAhead(option))
  }

  /** The return type is what stops the compiler from following the cycle. */
  #lazy(shape: Shape): Code {
    const type = ['z.ZodType<', this.#types.type(shape, 'parsed'), ', ', this.#types.type(shape, 'sent'), '>']
    this.#deferred = true
    const schema = this.schema(shape)
    this.#deferred = false
    return list('z.lazy(', [['(): ', type, ' =>', { group: { indent: [{ line: ' ' }, schema] } }]], ')')
  }

  #union(options: Shape[]): Code {
    const has = (name: string): boolean => options.some((option) => isPrimitive(option, name))
    const values = options.filter((option) => !isPrimitive(option, 'null') && !isPrimitive(option, 'undefined'))
    if (values.length === 0) return 'z.null().optional()'
    if (values.length < options.length) {
      const suffix = has('null') ? (has('undefined') ? '.nullish()' : '.nullable()') : '.optional()'
      return [this.schema(unionOf(values)), suffix]
    }
    if (values.every((option) => option.kind === 'literal' && typeof option.value === 'string')) {
      return list('z.enum([', values.map(constant), '])')
    }
    if (values.every((option) => constant(option))) return list('z.literal([', values.map(constant), '])')

    const leaves = distinct(values.flatMap(leavesOf))
    // Objects go last: one whose fields are all optional would accept a Date or a Map, and return it empty.
    const [objects, others] = [leaves.filter(isObject), leaves.filter((leaf) => !isObject(leaf))]
    const schemas = (shapes: Shape[]): Code[] => shapes.map((shape) => this.schema(shape))
    const tag = discriminatorOf(objects)
    const tagged =
      tag === undefined ? undefined : list(`z.discriminatedUnion(${literal(tag)}, [`, schemas(objects), '])')
    if (tagged && others.length === 0) return tagged
    const lossy = mayLoseFields(tagged ? [...others, ...objects.slice(0, 1)] : leaves)
    this.usesClosestUnion ||= lossy
    return list(
      lossy ? 'closestUnion([' : 'z.union([',
      [...schemas(others), ...(tagged ? [tagged] : schemas(objects))],
      '])',
    )
  }
}

/** The code for a shape that has one value, and nothing for any other. */
function constant(shape: Shape): string {
  if (shape.kind === 'member') return access(shape.model.name, shape.member.name)
  return shape.kind === 'literal' ? literal(shape.value) : ''
}

/** Named unions may share a model. */
function distinct(shapes: Shape[]): Shape[] {
  return [...new Map(shapes.map((shape) => [resolved(shape), shape])).values()]
}
