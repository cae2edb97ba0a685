import { ts } from 'ts-morph'
import type { Service } from '../model/shape.js'
import { commentsAt, docOf, findTag } from './docs.js'
import { libraryObjection } from './library-rules.js'
import { readMethod } from './methods.js'
import { Names, variableName } from './names.js'
import { type Problems, placeOf } from './problems.js'
import { type Contract, isStandard } from './program.js'
import { ShapeReader } from './shapes.js'
import { addUnresolved } from './unresolved.js'

/** Reads each `@service` interface of a contract. `namespaces` has the place of each one read so far. */
export function readServices(contract: Contract, namespaces: Map<string, string>, problems: Problems): Service[] {
  const { file } = contract
  const services: Service[] = []
  const before = problems.count
  for (const node of statementsOf(file)) {
    const docs = commentsAt(file, node.pos).map(({ text }) => text)
    const tag = docs.map((doc) => findTag(doc, 'service')).findLast(Boolean)
    if (!tag) continue
    if (!ts.isInterfaceDeclaration(node)) {
      problems.add(node, '@service belongs right before an interface.')
      continue
    }
    const namespace = tag.text.split(/\s/)[0] ?? ''
    const earlier = namespaces.get(namespace.toLowerCase())
    const objection = namespace ? libraryObjection(namespace) : '@service needs a name, as in /** @service weather */.'
    if (objection) problems.add(node, objection)
    else if (earlier) {
      problems.add(node, `The service "${namespace}" is already declared at ${earlier}. Rename one of them.`)
    }
    namespaces.set(namespace.toLowerCase(), placeOf(file, node.getStart()))
    const doc = findTag(docOf(node), 'service')?.without(namespace.length) ?? docOf(node)
    services.push(readService(node, { namespace, doc }, contract.program, problems))
  }
  if (services.length === 0 && problems.count === before) {
    problems.add(file, 'No service found. Put a doc comment such as /** @service weather */ before an interface.', 0)
  }
  return services
}

function statementsOf({ statements }: ts.SourceFile | ts.ModuleBlock): ts.Statement[] {
  return statements.flatMap((node) =>
    ts.isModuleDeclaration(node) && node.body && ts.isModuleBlock(node.body)
      ? [node, ...statementsOf(node.body)]
      : node,
  )
}

function readService(
  node: ts.InterfaceDeclaration,
  { namespace, doc }: Pick<Service, 'namespace' | 'doc'>,
  program: ts.Program,
  problems: Problems,
): Service {
  const checker = program.getTypeChecker()
  const interfaceName = node.name.text
  const type = checker.getTypeAtLocation(node)
  const names = new Names()
  const contractName = names.claim(`${variableName(namespace)}Contract`)
  const [baseName, clientName] = [names.claim(`${interfaceName}Base`), names.claim(`${interfaceName}Client`)]
  const shapes = new ShapeReader(checker, names, problems)
  const members = checker.getPropertiesOfType(type)

  if (node.typeParameters) problems.add(node, `The service ${interfaceName} can't be generic. Use concrete types.`)
  if (
    type.getCallSignatures().length +
    type.getConstructSignatures().length +
    checker.getIndexInfosOfType(type).length
  ) {
    problems.add(node, `${interfaceName} has a call or index signature. A service has only named methods.`)
  } else if (members.length === 0) {
    problems.add(node, `${interfaceName} has no methods. Add one, or remove @service.`)
  }
  shapes.restOn(type)
  const methods = members.flatMap((member) => readMethod(member, node, { checker, shapes, problems }) ?? [])
  shapes.defaults.check()
  addCompilerErrors(program, shapes.declarations, problems)
  addUnresolved(shapes.declarations, checker, problems)
  return { namespace, interfaceName, contractName, baseName, clientName, doc, methods, models: shapes.models }
}

/** Errors elsewhere in those files are left to the project's compiler: they may only be a matter of its settings. */
function addCompilerErrors(program: ts.Program, declarations: Set<ts.Node>, problems: Problems): void {
  for (const node of declarations) {
    if (isStandard(node)) continue
    for (const diagnostic of program.getSemanticDiagnostics(node.getSourceFile())) {
      const { start = -1 } = diagnostic
      if (start >= node.pos && start < node.end) problems.addDiagnostic(diagnostic)
    }
  }
}
