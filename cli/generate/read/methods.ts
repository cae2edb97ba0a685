import { ts } from 'ts-morph'
import { type Field, isPrimitive, leavesOf, type Method, resolved } from '../model/shape.js'
import { docOf } from './docs.js'
import { argumentHints, type Hint, unbracketed } from './hints.js'
import { libraryObjection } from './library-rules.js'
import { pascalCase } from './names.js'
import type { Problems } from './problems.js'
import { isStandard } from './program.js'
import type { ShapeReader } from './shapes.js'
import { standardName } from './supported.js'

interface Reading {
  checker: ts.TypeChecker
  shapes: ShapeReader
  problems: Problems
}

const STREAMS = ['AsyncIterable', 'AsyncIterableIterator', 'AsyncGenerator']

/** A generic may expand without end. */
const MAX_TYPES_SEARCHED = 200

/** What the generated classes need for themselves. */
const CLASS_MEMBERS = ['constructor', 'contract', 'setup', 'needs', 'onStart']

export function readMethod(member: ts.Symbol, service: ts.Node, reading: Reading): Method | undefined {
  const { checker, shapes, problems } = reading
  const node = member.declarations?.[0] ?? service
  const { name } = member
  const refusal = nameObjection(member)
  if (refusal) {
    problems.add(node, refusal)
    return undefined
  }
  const signatures = checker.getNonNullableType(checker.getTypeOfSymbol(member)).getCallSignatures()
  const fault = signatureFault(member, signatures, checker)
  const [signature] = signatures
  if (fault || !signature) {
    problems.add(node, `"${name}" ${fault}`)
    return undefined
  }
  const declaration = signature.getDeclaration()
  shapes.declarations.add(node).add(declaration)
  const nodes = signature.parameters.map((symbol) => symbol.valueDeclaration as ts.ParameterDeclaration)
  const params = signature.parameters.map((symbol, index): Field => {
    const param = nodes[index] as ts.ParameterDeclaration
    const field = shapes.field(symbol, checker.isOptionalParameter(param), { node, owner: name })
    if (param.dotDotDotToken) problems.add(param, `"${name}" has a rest parameter. Take an array in its place.`)
    else if (!ts.isIdentifier(param.name)) {
      field.name = 'params'
      if (nodes.length > 1 || ts.isArrayBindingPattern(param.name)) {
        problems.add(param, `Parameters of "${name}" travel by name, so give this one a name.`)
      }
    }
    return field
  })

  let type = signature.getReturnType()
  let hint: Hint = declaration.type
  const unwrap = (): void => {
    type = checker.getTypeArguments(type as ts.TypeReference)[0] ?? type
    hint = argumentHints(unbracketed(hint))[0]
  }
  if (!hint) {
    problems.add(node, `"${name}" has no return type. Add one, such as Promise<void>.`)
    return undefined
  }
  const site = { node: hint, owner: name }
  const streams = STREAMS.includes(standardName(type) ?? '')
  if (streams || ['Promise', 'PromiseLike'].includes(standardName(type) ?? '')) unwrap()
  const result = shapes.read(type, hint, site)
  const returnsNothing = !streams && isPrimitive(resolved(result), 'undefined')
  const whole = isWholeInput(params, nodes)
  return { name, doc: docOf(node), params, whole, streams, result: returnsNothing ? undefined : result }
}

function nameObjection({ name, escapedName }: ts.Symbol): string | undefined {
  if (String(escapedName).startsWith('__@')) return "A method can't be named by a symbol. Give it a plain name."
  if (CLASS_MEMBERS.includes(name))
    return `"${name}" can't name a method: the generated classes use that name. Rename it.`
  return libraryObjection('service', name)?.replace('a member of service', "a method's name")
}

/** The names that lead to a method in a nested API, such as `files: { read(path) }`. */
function firstMethodIn(type: ts.Type, checker: ts.TypeChecker, seen = new Set<ts.Type>()): string[] | undefined {
  if (seen.has(type) || seen.size > MAX_TYPES_SEARCHED) return undefined
  seen.add(type)
  for (const property of type.getProperties()) {
    if (!property.declarations?.some((each) => !isStandard(each))) continue
    const inner = checker.getNonNullableType(checker.getTypeOfSymbol(property))
    const rest = inner.getCallSignatures().length > 0 ? [] : firstMethodIn(inner, checker, seen)
    if (rest) return [property.name, ...rest]
  }
  return undefined
}

function signatureFault(
  member: ts.Symbol,
  signatures: readonly ts.Signature[],
  checker: ts.TypeChecker,
): string | undefined {
  if (signatures.length === 0) {
    const inner = firstMethodIn(checker.getNonNullableType(checker.getTypeOfSymbol(member)), checker)
    if (inner) {
      const flat = member.name + inner.map(pascalCase).join('')
      const namespace = inner.length > 1 ? inner.at(-2) : member.name
      return `is a group of methods, and services don't nest. Move them to an interface of their own, marked /** @service ${namespace} */, or declare each here with a name such as "${flat}".`
    }
    return `is of type \`${checker.typeToString(checker.getTypeOfSymbol(member))}\`, but a service has only methods. Add a method that returns it.`
  }
  if (member.flags & ts.SymbolFlags.Optional)
    return 'is optional, but a service has all of its methods. Remove the "?".'
  if (signatures.length > 1) return 'is overloaded. Give each signature its own name, or take a union.'
  if (signatures[0]?.typeParameters) return 'is generic, and a schema needs concrete types. Remove the type parameters.'
  return undefined
}

/** One object that is written in place, or called `params`, is how TypeScript spells named parameters. */
function isWholeInput([param, ...more]: Field[], [node]: ts.ParameterDeclaration[]): boolean {
  if (!param || more.length > 0) return false
  const inPlace = unbracketed(node?.type)?.kind === ts.SyntaxKind.TypeLiteral
  const isObject = leavesOf(param.shape).every((leaf) => ['object', 'record'].includes(resolved(leaf).kind))
  return isObject && (inPlace || param.name === 'params')
}
