import { ts } from 'ts-morph'
import { type Field, type Model, optionsOf, type Shape, UNDEFINED, unionOf, withoutUndefined } from '../model/shape.js'
import { Defaults, withoutDefault } from './defaults.js'
import { docOf } from './docs.js'
import { aliasOf, argumentHints, confirm, type Hint, madeOptional, partsOf, plainAlias, unbracketed } from './hints.js'
import { type Names, pascalCase } from './names.js'
import type { Problems } from './problems.js'
import { isStandard } from './program.js'
import { BYTES, isBuiltIn, objection, standardName } from './supported.js'

/** Where a problem with a type is reported, and the name of what has the type. */
export interface Site {
  node: ts.Node
  owner: string
}

/** A generic that nests this deep within itself is taken to grow without end. */
const MAX_EXPANSIONS = 40

const PRIMITIVES = [
  [ts.TypeFlags.String, 'string'],
  [ts.TypeFlags.Number, 'number'],
  [ts.TypeFlags.Boolean, 'boolean'],
  [ts.TypeFlags.BigInt, 'bigint'],
  [ts.TypeFlags.Null, 'null'],
  [ts.TypeFlags.VoidLike, 'undefined'],
] as const

function declaresType(node: ts.Node): node is ts.InterfaceDeclaration | ts.TypeAliasDeclaration {
  return ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node)
}

/** Reads the types of one service. After a problem it goes on with a stand-in, to find the other problems too. */
export class ShapeReader {
  readonly models: Model[] = []
  /** The declarations that the shapes rest on. */
  readonly declarations = new Set<ts.Node>()
  readonly defaults: Defaults
  readonly #known = new Map<ts.Type | ts.Node, Model>()
  readonly #open: ts.Type[] = []
  readonly #endless = new Set<ts.Symbol | undefined>()
  readonly #checker: ts.TypeChecker
  readonly #names: Names
  readonly #problems: Problems

  constructor(checker: ts.TypeChecker, names: Names, problems: Problems) {
    this.#checker = checker
    this.#names = names
    this.#problems = problems
    this.defaults = new Defaults(problems)
  }

  read(type: ts.Type, written: Hint, outer: Site, optional = false): Shape {
    const confirmed = confirm(written, type, optional, this.#checker)
    const hint = confirmed && unbracketed(written)
    const site = hint && !isStandard(hint) ? { ...outer, node: hint } : outer
    const shape = this.#named(confirmed ?? type, hint, site)
    return optional ? withoutUndefined(shape) : shape
  }

  /** A property or a parameter. */
  field(symbol: ts.Symbol, optional: boolean, outer: Site): Field {
    const node = symbol.declarations?.find((declaration) => !isStandard(declaration))
    const site = { node: node ?? outer.node, owner: symbol.name }
    if (symbol.name === '__proto__' || String(symbol.escapedName).startsWith('__@')) {
      this.#problems.add(site.node, "A field can't be named __proto__ or by a symbol. Give it a plain name.")
    }
    if (node) this.declarations.add(node)
    if (node && ts.isInterfaceDeclaration(node.parent)) this.restOn(this.#checker.getTypeAtLocation(node.parent))
    const hint = node && (ts.isPropertySignature(node) || ts.isParameter(node)) ? node.type : undefined
    const before = this.#problems.count
    const shape = this.read(this.#checker.getTypeOfSymbol(symbol), hint, site, optional)
    const field = { name: symbol.name, shape, optional, doc: docOf(node) }
    // In a patch, a missing field means "leave it": a default there would overwrite what is stored.
    if (madeOptional(symbol)) field.doc = withoutDefault(field.doc)
    else if (node && this.#problems.count === before) this.defaults.note(field, node)
    return field
  }

  /** Notes an interface and all that it extends, since the checker passes over a base that it can't find. */
  restOn(type: ts.Type): void {
    for (const part of type.isIntersection() ? type.types : []) this.restOn(part)
    for (const declaration of type.getSymbol()?.declarations ?? []) {
      if (!ts.isInterfaceDeclaration(declaration) || this.declarations.has(declaration)) continue
      this.declarations.add(declaration)
      for (const base of declaration.heritageClauses?.[0]?.types ?? [])
        this.restOn(this.#checker.getTypeAtLocation(base))
    }
  }

  /** Makes a model of a type that has a name, or that needs one because it contains itself. */
  #named(type: ts.Type, hint: Hint, site: Site): Shape {
    const written = hint?.getText().replace(/\s+/g, ' ') ?? ''
    const reason = objection(type, written, this.#checker)
    if (reason) return this.#refuse(written || this.#checker.typeToString(type), reason, site)

    const own = plainAlias(type.aliasSymbol)
    // An alias's own body has the alias's type, and must be read for what it is.
    const alias = aliasOf(hint, this.#checker) ?? (own && unbracketed(own.type) !== hint ? own : undefined)
    if (alias && !isStandard(alias)) {
      this.declarations.add(alias)
      return this.#model(alias, alias.name.text, docOf(alias), () => this.read(type, alias.type, site))
    }
    const symbol = type.getSymbol()
    if (type.flags & ts.TypeFlags.EnumLike && symbol) return this.#enum(symbol, site)

    const generic = type.aliasSymbol ?? symbol
    const expansions = this.#open.filter((open) => (open.aliasSymbol ?? open.getSymbol()) === generic).length
    if (generic && !isBuiltIn(type) && (expansions > MAX_EXPANSIONS || this.#endless.has(generic))) {
      if (this.#endless.has(generic)) return UNDEFINED
      this.#endless.add(generic)
      return this.#refuse(
        written || generic.name,
        'It expands without end. Recurse with the same type arguments.',
        site,
      )
    }
    const structure = (): Shape => {
      this.#open.push(type)
      const shape = this.#structure(type, hint, site)
      this.#open.pop()
      return shape
    }
    const declaration = own ? undefined : generic?.declarations?.find(declaresType)
    if (declaration && !isStandard(declaration)) {
      if (ts.isTypeAliasDeclaration(declaration)) this.declarations.add(declaration)
      return this.#model(type, this.#nameOf(type), docOf(declaration), structure)
    }
    // A third visit shows a cycle that passes through no named type.
    const cyclic = this.#known.has(type) || this.#open.filter((open) => open === type).length > 1
    return cyclic ? this.#model(type, this.#nameOf(type), '', structure) : structure()
  }

  /** `Page<Note>` is called `PageOfNote`. */
  #nameOf(type: ts.Type): string {
    const symbol = type.aliasSymbol ?? type.getSymbol()
    const declaration = symbol?.declarations?.find(declaresType)
    const args = type.aliasSymbol ? (type.aliasTypeArguments ?? []) : this.#argumentsOf(type)
    const names = args.slice(0, declaration?.typeParameters?.length ?? 0).map((argument) => {
      const name = pascalCase(this.#checker.typeToString(argument))
      return name && name.length <= 40 ? name : 'Data'
    })
    return (declaration?.name.text ?? 'Nested') + (names.length > 0 ? `Of${names.join('And')}` : '')
  }

  #model(key: ts.Type | ts.Node, wanted: string, doc: string, read: () => Shape): Shape & { model: Model } {
    let model = this.#known.get(key)
    if (!model) {
      const name = this.#names.claim(wanted, ['', 'Schema', 'WithDefaults'])
      model = { name, schemaName: `${name}Schema`, parsedName: `${name}WithDefaults`, doc, shape: UNDEFINED }
      this.#known.set(key, model)
      model.shape = read()
      this.models.push(model)
    }
    return { kind: 'model', model }
  }

  #enum(symbol: ts.Symbol, site: Site): Shape {
    const node = symbol.valueDeclaration
    const member = node && ts.isEnumMember(node) ? node : undefined
    const whole = member ? this.#checker.getSymbolAtLocation(member.parent.name) : symbol
    const declarations = whole?.declarations?.filter(ts.isEnumDeclaration) ?? []
    const [first] = declarations
    if (!first) return this.#refuse(symbol.name, "Its members can't be found.", site)
    const nodes = declarations.flatMap((declaration) => [...declaration.members])
    const shape = this.#model(first, first.name.text, docOf(first), () => ({
      kind: 'enum',
      members: nodes.map((each) => {
        const value = this.#checker.getConstantValue(each)
        const name = this.#checker.getSymbolAtLocation(each.name)?.name ?? each.name.getText()
        if (value === undefined || (typeof value === 'number' && !Number.isFinite(value))) {
          this.#problems.add(each, `\`${first.name.text}.${name}\` has a computed value. Give it a literal one.`)
        }
        return { name, value: value ?? 0, doc: docOf(each) }
      }),
    }))
    if (nodes.length === 0) return this.#refuse(first.name.text, 'It has no members.', site)
    const members = shape.model.shape.kind === 'enum' ? shape.model.shape.members : []
    const one = member && members.length > 1 && members[nodes.indexOf(member)]
    return one ? { kind: 'member', model: shape.model, member: one } : shape
  }

  #structure(type: ts.Type, hint: Hint, site: Site): Shape {
    if (hint && ts.isUnionTypeNode(hint)) {
      const options = hint.types
        .map((node) => ({ node, part: this.#checker.getTypeFromTypeNode(node) }))
        .filter(({ part }) => !(part.flags & ts.TypeFlags.Never))
      return unionOf(options.flatMap(({ node, part }) => optionsOf(this.read(part, node, site))))
    }
    const primitive = PRIMITIVES.find(([flag]) => type.flags & flag)
    if (primitive) return { kind: 'primitive', name: primitive[1] }
    if (type.flags & ts.TypeFlags.BooleanLiteral) {
      return { kind: 'literal', value: this.#checker.typeToString(type) === 'true' }
    }
    if (type.isLiteral()) {
      const { value } = type
      return {
        kind: 'literal',
        value: typeof value === 'object' ? BigInt(`${value.negative ? '-' : ''}${value.base10Value}`) : value,
      }
    }
    if (type.isUnion()) return this.#union(type, site)
    return this.#container(type, hint, site) ?? this.#object(type, hint, site)
  }

  /** A union that wasn't written out. The checker has split its booleans and enums, which are joined again here. */
  #union(type: ts.UnionType, site: Site): Shape {
    const parts = type.types.map((part) => {
      const whole = this.#checker.getBaseTypeOfLiteralType(part)
      const complete = partsOf(whole).every((each) => type.types.includes(each))
      return part.flags & (ts.TypeFlags.BooleanLiteral | ts.TypeFlags.EnumLiteral) && complete ? whole : part
    })
    return unionOf([...new Set(parts)].flatMap((part) => optionsOf(this.read(part, undefined, site))))
  }

  #container(type: ts.Type, hint: Hint, site: Site): Shape | undefined {
    const [args, hints] = [this.#argumentsOf(type), argumentHints(hint)]
    const argument = (index: number, optional = false): Shape =>
      this.read(args[index] ?? this.#checker.getAnyType(), hints[index], site, optional)
    if (this.#checker.isTupleType(type)) {
      const { elementFlags, readonly } = (type as ts.TupleTypeReference).target
      const fixed = elementFlags.filter((flags) => flags & ts.ElementFlags.Fixed)
      if (elementFlags.slice(0, -1).some((flags) => flags & ts.ElementFlags.Variable)) {
        return this.#refuse(
          this.#checker.typeToString(type),
          'zod takes a rest element only at the end of a tuple.',
          site,
        )
      }
      const items = fixed.map((flags, index) => {
        const optional = Boolean(flags & ts.ElementFlags.Optional)
        return { shape: argument(index, optional), optional }
      })
      const rest = fixed.length < elementFlags.length ? argument(fixed.length) : undefined
      return { kind: 'tuple', items, rest, readonly }
    }
    const name = standardName(type) ?? ''
    const readonly = name.startsWith('Readonly')
    if (name === 'Date') return { kind: 'date' }
    if (BYTES.includes(name)) return { kind: 'bytes', name }
    if (name.endsWith('Array')) return { kind: 'array', item: argument(0), readonly }
    if (name.endsWith('Set')) return { kind: 'set', item: argument(0), readonly }
    if (name.endsWith('Map')) return { kind: 'map', key: argument(0), value: argument(1), readonly }
    return undefined
  }

  #object(type: ts.Type, hint: Hint, site: Site): Shape {
    this.restOn(type)
    const fields = this.#checker
      .getPropertiesOfType(type)
      .map((property) => this.field(property, Boolean(property.flags & ts.SymbolFlags.Optional), site))
    // Record<string, never> is a common way to write an empty object.
    const [index, ...more] = this.#checker
      .getIndexInfosOfType(type)
      .filter((info) => !(info.type.flags & ts.TypeFlags.Never))
    if (!index) return { kind: 'object', fields }
    const keys = fields.length > 0 ? ts.TypeFlags.String : ts.TypeFlags.String | ts.TypeFlags.Number
    if (more.length > 0 || !(index.keyType.flags & keys)) {
      const reason = 'Its keys must be string, number or a union of literals, and string beside named fields.'
      return this.#refuse(this.#checker.typeToString(type), reason, site)
    }
    const value = this.read(index.type, index.declaration?.type ?? argumentHints(hint)[1], site)
    if (fields.length > 0) return { kind: 'object', fields, rest: value }
    return { kind: 'record', key: index.keyType.flags & ts.TypeFlags.String ? 'string' : 'number', value }
  }

  #argumentsOf(type: ts.Type): readonly ts.Type[] {
    const isReference =
      type.flags & ts.TypeFlags.Object && (type as ts.ObjectType).objectFlags & ts.ObjectFlags.Reference
    return isReference ? this.#checker.getTypeArguments(type as ts.TypeReference) : []
  }

  #refuse(type: string, reason: string, { node, owner }: Site): Shape {
    this.#problems.add(node, `Unsupported type \`${type}\` in "${owner}". ${reason}`)
    return UNDEFINED
  }
}
