import { ts } from 'ts-morph'
import {
  type Field,
  type Literal,
  leavesOf,
  type Model,
  mayBeOmitted,
  resolved,
  type Shape,
  type ShapeOf,
} from '../model/shape.js'
import { access, key, literal } from '../model/syntax.js'
import { docOf, findTag, type Tag, trailingDocOf } from './docs.js'
import type { Problems } from './problems.js'

const TAG = 'default|defaultValue'

export function withoutDefault(doc: string): string {
  const tag = findTag(doc, TAG)
  return tag?.without(tag.text.length) ?? doc
}

interface Pending {
  tag: Tag
  node: ts.Node
}

/** Turns `@default` tags into code. A tag's text is parsed, held against its field's type and rebuilt, never copied. */
export class Defaults {
  readonly #pending = new Map<Field, Pending>()
  readonly #checking = new Set<Field>()
  readonly #problems: Problems

  constructor(problems: Problems) {
    this.#problems = problems
  }

  /** Notes a field's default, if it has one. Its check has to wait until every model is read. */
  note(field: Field, node: ts.Node): void {
    if (findTag(trailingDocOf(node), TAG)) {
      this.#problems.add(
        node,
        `A @default comment follows "${field.name}". Put it on its own line, above the field that it is for.`,
      )
    }
    const tag = findTag(docOf(node), TAG)
    if (!tag || /^undefined\s*(\n|$)/.test(tag.text)) return
    field.default = ''
    this.#pending.set(field, { tag, node })
  }

  check(): void {
    for (const field of this.#pending.keys()) this.#check(field)
  }

  #check(field: Field): void {
    const pending = this.#pending.get(field)
    if (!pending) return
    const { tag, node } = pending
    if (this.#checking.has(field)) {
      this.#problems.add(node, `The @default of "${field.name}" contains itself, so it never ends. Remove it.`)
      return
    }
    this.#checking.add(field)
    field.default = readings(tag.text, field.shape)
      .map((expression) => this.#code(expression, field.shape))
      .find((code) => code !== undefined)
    this.#pending.delete(field)
    if (field.default !== undefined) return
    const line = tag.text.split('\n')[0] ?? ''
    if (isProse(line, field.shape)) {
      const outcome = `so "${field.name}" gets no default and stays ${field.optional ? 'optional' : 'required'}`
      this.#problems.warn(
        node,
        `"@default ${line}" isn't a value, ${outcome}. For a default, write a literal, such as 5 or 'text'.`,
      )
      return
    }
    const type = (node as ts.PropertySignature).type?.getText().replace(/\s+/g, ' ')
    this.#problems.add(
      node,
      `"${`@default ${line}`.trim()}" isn't a value of \`${type}\`, the type of "${field.name}". ` +
        `Write a literal alone on its line, such as 5, 'text' or [].`,
    )
  }

  /** The code for `node`, if it is a value of the shape. */
  #code(node: ts.Expression, shape: Shape): string | undefined {
    const value = literalOf(node)
    switch (shape.kind) {
      case 'primitive':
        if (shape.name === 'null') return node.kind === ts.SyntaxKind.NullKeyword ? 'null' : undefined
        if (shape.name === 'bigint' && Number.isSafeInteger(value)) return `${value}n`
        return value !== undefined && typeof value === shape.name ? literal(value) : undefined
      case 'literal':
        return value === shape.value ? literal(value) : undefined
      case 'member':
        return memberCode(node, shape.model, shape.member.name)
      case 'model':
        return shape.model.shape.kind === 'enum' ? memberCode(node, shape.model) : this.#code(node, shape.model.shape)
      case 'union':
        return shape.options.map((option) => this.#code(node, option)).find((code) => code !== undefined)
      case 'date':
        return dateCode(value ?? literalOf(constructed(node, 'Date')?.[0]))
      case 'array':
        return this.#list(node, () => shape.item)
      case 'tuple':
        return this.#list(
          node,
          (index) => shape.items[index]?.shape ?? shape.rest,
          shape.items.filter((item) => !item.optional).length,
        )
      case 'set':
        return this.#collection(node, 'Set', shape.item)
      case 'map': {
        const items = [shape.key, shape.value].map((part) => ({ shape: part, optional: false }))
        return this.#collection(node, 'Map', { kind: 'tuple', items, readonly: false })
      }
      case 'bytes':
        if (!shape.name.endsWith('Array')) return undefined
        return this.#collection(node, shape.name, {
          kind: 'primitive',
          name: shape.name.startsWith('Big') ? 'bigint' : 'number',
        })
      case 'record':
        return this.#object(node, { kind: 'object', fields: [], rest: shape.value }, shape.key === 'number')
      case 'object':
        return this.#object(node, shape, false)
      case 'enum':
        return undefined
    }
  }

  #list(node: ts.Expression, shapeAt: (index: number) => Shape | undefined, least = 0): string | undefined {
    if (!ts.isArrayLiteralExpression(node) || node.elements.length < least) return undefined
    const items = node.elements.map((element, index) => {
      const shape = shapeAt(index)
      return shape && this.#code(element, shape)
    })
    return items.includes(undefined) ? undefined : `[${items.join(', ')}]`
  }

  #collection(node: ts.Expression, name: string, item: Shape): string | undefined {
    const args = constructed(node, name) ?? [node]
    const items = args[0] ? this.#list(args[0], () => item) : '[]'
    return items && `new ${name}(${items === '[]' ? '' : items})`
  }

  #object(node: ts.Expression, { fields, rest }: ShapeOf<'object'>, numericKeys: boolean): string | undefined {
    if (!ts.isObjectLiteralExpression(node)) return undefined
    const entries = new Map<string, string>()
    for (const property of node.properties) {
      if (!ts.isPropertyAssignment(property) || ts.isComputedPropertyName(property.name)) return undefined
      const name = property.name.text
      if (name === '__proto__' || (numericKeys && String(Number(name)) !== name)) return undefined
      const shape = fields.find((field) => field.name === name)?.shape ?? rest
      const code = shape && this.#code(property.initializer, shape)
      if (code === undefined) return undefined
      entries.set(name, `${key(name)}: ${code}`)
    }
    const omitted = fields.filter((field) => !entries.has(field.name))
    if (!omitted.every(mayBeOmitted)) return undefined
    for (const field of omitted) this.#check(field)
    // A default that turned out to be prose fills in nothing.
    if (!omitted.every(mayBeOmitted)) return undefined
    return entries.size === 0 ? '{}' : `{ ${[...entries.values()].join(', ')} }`
  }
}

/** What a tag's text may mean: code, bare or in backticks, before any other tag; or an unquoted word of a union. */
function readings(text: string, shape: Shape): ts.Expression[] {
  const line = text.split('\n')[0] ?? ''
  const texts = [text, line, line.split(/\s@/)[0] ?? ''].flatMap((one) => [/^`([^`]*)`$/.exec(one)?.[1] ?? one, one])
  if (leavesOf(shape).some((leaf) => leaf.kind === 'literal' && leaf.value === line)) texts.push(literal(line))
  return texts.flatMap((source) => {
    const file = ts.createSourceFile('default.ts', `(${source}\n)`, ts.ScriptTarget.Latest)
    const [statement, ...more] = file.statements
    const { parseDiagnostics } = file as unknown as { parseDiagnostics: unknown[] }
    if (parseDiagnostics.length > 0 || more.length > 0 || !statement || !ts.isExpressionStatement(statement)) return []
    return ts.isParenthesizedExpression(statement.expression) ? [statement.expression.expression] : []
  })
}

/** Whether a tag describes the default in words. Otherwise it was meant as a value, and is a mistake. */
function isProse(line: string, shape: Shape): boolean {
  const text = line.replace(/^`([^`]*)`$/, '$1')
  if (/^(?:[[{]|new |(?:true|false|null|NaN|Infinity)$)/.test(text) && !text.startsWith('{@link')) return false
  // One word, where the type lists its choices, is a misspelt choice.
  const hasChoices = leavesOf(shape).some((leaf) => ['literal', 'enum', 'member'].includes(resolved(leaf).kind))
  if (!/\s/.test(text)) return !hasChoices && /^\p{L}[^()]*$/u.test(text)
  return (
    readings(text, shape).every((node) => literalOf(node) === undefined) &&
    /(?:^|[\s(])\p{L}+(?:[\s.,)}]|$)/u.test(text)
  )
}

function literalOf(node: ts.Expression | undefined): Literal | undefined {
  if (!node) return undefined
  if (ts.isStringLiteralLike(node)) return node.text
  if (ts.isNumericLiteral(node)) return Number.isFinite(Number(node.text)) ? Number(node.text) : undefined
  if (ts.isBigIntLiteral(node)) return BigInt(node.text.slice(0, -1))
  if (node.kind === ts.SyntaxKind.TrueKeyword) return true
  if (node.kind === ts.SyntaxKind.FalseKeyword) return false
  if (!ts.isPrefixUnaryExpression(node) || node.operator !== ts.SyntaxKind.MinusToken) return undefined
  const value = literalOf(node.operand)
  return typeof value === 'number' || typeof value === 'bigint' ? -value : undefined
}

/** The argument of `new Name(…)`, as a list of one or none. */
function constructed(node: ts.Expression, name: string): readonly ts.Expression[] | undefined {
  if (!ts.isNewExpression(node) || !ts.isIdentifier(node.expression) || node.expression.text !== name) return undefined
  const args = node.arguments ?? []
  return args.length <= 1 ? args : undefined
}

/** Only forms that mean one moment everywhere: 01/02/2024 and a time without a zone depend on the machine. */
function dateCode(value: Literal | undefined): string | undefined {
  if (typeof value !== 'number' && typeof value !== 'string') return undefined
  if (Number.isNaN(new Date(value).getTime())) return undefined
  if (typeof value === 'string') {
    const day = /^(\d{4}-\d\d-\d\d)(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/.exec(value)?.[1]
    // Date takes 30 February for a day in March.
    if (!day || !new Date(day).toISOString().startsWith(day)) return undefined
  }
  return `new Date(${literal(value)})`
}

/** A member is named as `Unit.Celsius`, as `Celsius` or by its value. */
function memberCode(node: ts.Expression, model: Model, only?: string): string | undefined {
  const named = ts.isPropertyAccessExpression(node) ? node.name : node
  const members = model.shape.kind === 'enum' ? model.shape.members : []
  const found = members.find(({ name, value }) =>
    ts.isIdentifier(named) ? name === named.text : value === literalOf(node),
  )
  return found && (only ?? found.name) === found.name ? access(model.name, found.name) : undefined
}
