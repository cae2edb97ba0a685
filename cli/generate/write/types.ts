import {
  type Field,
  hasDefaults,
  isOptional,
  isPrimitive,
  mayBeOmitted,
  optionsOf,
  type Shape,
  type ShapeOf,
  UNDEFINED,
  unionOf,
} from '../model/shape.js'
import { access, key, literal } from '../model/syntax.js'
import { alternatives, block, type Code, documented, join, list } from './layout.js'

/** A value as its sender writes it, or as it arrives, with its defaults filled in. */
export type Side = 'sent' | 'parsed'

export function orUndefined(shape: Shape): Shape {
  return unionOf([...optionsOf(shape).filter((option) => !isPrimitive(option, 'undefined')), UNDEFINED])
}

/** Writes TypeScript types, and keeps the names of the models that they use. */
export class TypeWriter {
  readonly used = new Set<string>()

  type(shape: Shape, side: Side): Code {
    const inner = (child: Shape): Code => this.type(child, side)
    const element = (child: Shape): Code =>
      child.kind === 'union' || ((child.kind === 'array' || child.kind === 'tuple') && child.readonly)
        ? ['(', inner(child), ')']
        : inner(child)
    switch (shape.kind) {
      case 'primitive':
      case 'bytes':
        return shape.name
      case 'literal':
        return literal(shape.value)
      case 'date':
        return 'Date'
      case 'array':
        return [shape.readonly ? 'readonly ' : '', element(shape.item), '[]']
      case 'set':
        return this.generic(shape.readonly ? 'ReadonlySet' : 'Set', shape.item, side)
      case 'map':
        return [shape.readonly ? 'Readonly' : '', 'Map<', inner(shape.key), ', ', inner(shape.value), '>']
      case 'tuple': {
        const items = shape.items.map((item, index) =>
          shape.items.slice(index).every(isOptional) ? [element(orUndefined(item.shape)), '?'] : inner(item.shape),
        )
        const rest = shape.rest ? [['...', element(shape.rest), '[]']] : []
        return [shape.readonly ? 'readonly ' : '', list('[', [...items, ...rest], ']')]
      }
      case 'record':
        // Not Record<K, V>, which an alias can't recurse through.
        return this.#braces([[`[key: ${shape.key}]:`, this.after(shape.value, side)]])
      case 'object':
        if (shape.fields.length === 0) return 'Record<string, never>'
        return this.#braces(this.members(shape, side))
      case 'union':
        return join(shape.options.map(inner), ' | ')
      case 'enum':
        return shape.members.map(({ value }) => literal(value)).join(' | ')
      case 'member': {
        this.used.add(shape.model.name)
        const member = access(shape.model.name, shape.member.name)
        return member.endsWith(']') ? `typeof ${member}` : member
      }
      case 'model': {
        const name = side === 'parsed' && hasDefaults(shape) ? shape.model.parsedName : shape.model.name
        this.used.add(name)
        return name
      }
    }
  }

  /** A type that follows a `:` or an `=`, where a long union takes a line for each option. */
  after(shape: Shape, side: Side): Code {
    return shape.kind === 'union' ? alternatives(this.options(shape, side), ' ') : [' ', this.type(shape, side)]
  }

  /** `Name<Type>`. */
  generic(name: string, shape: Shape | undefined, side: Side): Code {
    const options = this.options(shape, side)
    return options.length > 1
      ? { group: [`${name}<`, alternatives(options, '').group, { line: '' }, '>'] }
      : [`${name}<`, options, '>']
  }

  /** Each option of a union, or else the one type. No shape is `void`. */
  options(shape: Shape | undefined, side: Side): Code[] {
    return shape ? optionsOf(shape).map((option) => this.type(option, side)) : ['void']
  }

  members({ fields, rest }: ShapeOf<'object'>, side: Side): Code[] {
    const named = fields.map((field) => this.#member(field, side))
    if (!rest) return named
    // An index signature has to cover the named fields, and a default makes one optional.
    const omissible = fields.some((field) => isOmissible(field, side))
    return [...named, ['[key: string]:', this.after(omissible ? orUndefined(rest) : rest, side)]]
  }

  body(shape: ShapeOf<'object'>, side: Side): Code {
    return block(this.members(shape, side))
  }

  #member(field: Field, side: Side): Code {
    // Spelling out undefined matches what zod infers, also under exactOptionalPropertyTypes.
    const optional = isOmissible(field, side)
    const shape = optional ? orUndefined(field.shape) : field.shape
    return documented(field.doc, [key(field.name), optional ? '?:' : ':', this.after(shape, side)])
  }

  #braces(members: Code[]): Code {
    return { group: ['{', { indent: [{ line: ' ' }, join(members, { line: '; ' })] }, { line: ' ' }, '}'] }
  }
}

export function isOmissible(field: Field, side: Side): boolean {
  return side === 'sent' ? mayBeOmitted(field) : isOptional(field) && field.default === undefined
}
