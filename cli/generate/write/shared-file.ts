import {
  allOptional,
  hasDefaults,
  isOptional,
  type Method,
  type Model,
  type Service,
  type Shape,
} from '../model/shape.js'
import { key, literal } from '../model/syntax.js'
import { block, type Code, documented, join, list, NEWLINE } from './layout.js'
import { mayComeByName, mayLoseItsName, ONLY_BY_NAME, OR_BY_NAME } from './lone-parameters.js'
import { SchemaWriter } from './schemas.js'
import { type Side, TypeWriter } from './types.js'
import { CLOSEST_UNION } from './unions.js'

/** The sections of the file with the models and the contract. */
export function sharedFile({ models, methods, namespace, contractName, doc }: Service): Code[] {
  const schemas = new SchemaWriter()
  const declarations = models.flatMap((model) => [
    ...typeDeclarations(model),
    documented(model.doc, [`export const ${model.schemaName} = `, schemas.define(model)]),
  ])
  const members = methods.map((method) =>
    documented(method.doc, [key(method.name), ': ', member(method, schemas), ',']),
  )
  const kinds = new Set(methods.map(({ streams }) => (streams ? 'stream' : 'method')))
  const imports = [`import { contract, ${[...kinds].sort().join(', ')} } from 'portbus'`]
  if (methods.some(({ params, result }) => params.length > 0 || result)) imports.push("import { z } from 'zod'")
  return [
    join(imports, NEWLINE),
    ...declarations,
    documented(doc, [`export const ${contractName} = contract(${literal(namespace)}, `, block(members), ')']),
    ...(schemas.usesClosestUnion ? [CLOSEST_UNION] : []),
    ...(methods.some(mayComeByName) ? [OR_BY_NAME] : []),
    ...(methods.some(mayLoseItsName) ? [ONLY_BY_NAME] : []),
  ]
}

function typeDeclarations({ name, parsedName, doc, shape }: Model): Code[] {
  if (shape.kind === 'enum') {
    const members = shape.members.map((each) => documented(each.doc, `${key(each.name)} = ${literal(each.value)},`))
    return [documented(doc, [`export enum ${name} `, block(members)])]
  }
  const sent = documented(doc, typeDeclaration(name, shape, 'sent'))
  if (!hasDefaults(shape)) return [sent]
  const parsedDoc = `{@link ${name}} as it arrives, with its defaults filled in.`
  return [sent, documented(parsedDoc, typeDeclaration(parsedName, shape, 'parsed'))]
}

function typeDeclaration(name: string, shape: Shape, side: Side): Code {
  const types = new TypeWriter()
  // An alias and not an interface, since only an alias can stand where an index signature is expected.
  if (shape.kind === 'object' && shape.fields.length > 0) return [`export type ${name} = `, types.body(shape, side)]
  return [`export type ${name} =`, types.after(shape, side)]
}

function member(method: Method, schemas: SchemaWriter): Code {
  const parts: Code[] = []
  if (method.params.length > 0) parts.push(['input: ', input(method, schemas)])
  if (method.result) parts.push([method.streams ? 'item: ' : 'output: ', schemas.schema(method.result)])
  return list(method.streams ? 'stream({' : 'method({', parts, '})')
}

/** Where every field may be left out, so may the input. */
function input(method: Method, schemas: SchemaWriter): Code {
  const { params, whole } = method
  const [first] = params
  if (whole && first) {
    const empty = isOptional(first) && first.default === undefined && allOptional(first.shape)
    const schema = empty ? [schemas.schema(first.shape), '.prefault({})'] : schemas.field(first)
    return mayComeByName(method) ? list('orByName(', [literal(first.name), schema], ')') : schema
  }
  const shape: Shape = { kind: 'object', fields: params }
  const schema = [schemas.schema(shape), allOptional(shape) ? '.prefault({})' : '']
  return first && mayLoseItsName(method) ? list('onlyByName(', [literal(first.name), schema], ')') : schema
}
