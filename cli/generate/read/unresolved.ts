import { ts } from 'ts-morph'
import type { Problems } from './problems.js'
import { isStandard } from './program.js'

/** The name that a type refers to, if it is a reference. */
function nameIn(node: ts.Node): ts.Node | undefined {
  if (ts.isTypeReferenceNode(node)) return node.typeName
  if (ts.isExpressionWithTypeArguments(node)) return node.expression
  if (ts.isTypeQueryNode(node)) return node.exprName
  return ts.isImportTypeNode(node) ? (node.qualifier ?? node) : undefined
}

/** Of an interface or a class, only what decides which fields it has. A field counts once it is read. */
function partsOf(node: ts.Node): readonly ts.Node[] {
  if (ts.isInterfaceDeclaration(node) || ts.isClassDeclaration(node)) {
    const bases = node.heritageClauses?.find(({ token }) => token === ts.SyntaxKind.ExtendsKeyword)?.types ?? []
    return [...(node.typeParameters ?? []), ...bases]
  }
  const parts: ts.Node[] = []
  node.forEachChild((child) => void parts.push(child))
  return parts
}

/**
 * Reports each type that `declarations` rest on and that doesn't resolve. The checker takes such a type for `any`, and
 * complains only at its import, so a base or a list of keys would be dropped without a word.
 */
export function addUnresolved(declarations: Iterable<ts.Node>, checker: ts.TypeChecker, problems: Problems): void {
  const verdicts = new Map<ts.Node, boolean>()

  const reportsIn = (node: ts.Node): boolean => {
    const known = verdicts.get(node)
    if (known !== undefined || isStandard(node)) return known ?? false
    verdicts.set(node, false)
    const name = nameIn(node)
    const local = name && checker.getSymbolAtLocation(name)
    const symbol = local && local.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(local) : local
    const targets = symbol?.declarations?.filter((each) => !ts.isSourceFile(each)) ?? []
    let isReported = [...partsOf(node), ...targets].map(reportsIn).includes(true)
    if (!isReported && isUnresolved(node, checker) && !ts.isConstTypeReference(node)) {
      const fix = "Declare or import it, check the import's path, and install the package that it comes from."
      problems.addUnlessKnown(node, `The type \`${(name ?? node).getText()}\` can't be resolved. ${fix}`)
      isReported = true
    }
    verdicts.set(node, isReported)
    return isReported
  }

  for (const node of declarations) reportsIn(node)
}

function isUnresolved(node: ts.Node, checker: ts.TypeChecker): boolean {
  if (!nameIn(node) && !ts.isIndexedAccessTypeNode(node)) return false
  const type = checker.getTypeAtLocation(node)
  return Boolean(type.flags & ts.TypeFlags.Any) && type !== checker.getAnyType()
}
