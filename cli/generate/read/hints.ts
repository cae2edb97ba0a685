import { ts } from 'ts-morph'

/**
 * The checker knows what a type is, but forgets how it was written: the order of a union, an alias of a primitive.
 * So the reader takes the written type along as a hint, and trusts it only where it means the same as the checked one.
 */
export type Hint = ts.TypeNode | undefined

export function partsOf(type: ts.Type): readonly ts.Type[] {
  return type.isUnion() ? type.types : [type]
}

/** The type that `hint` spells, if that is `type`. With `optional`, `undefined` may be all that sets them apart. */
export function confirm(hint: Hint, type: ts.Type, optional: boolean, checker: ts.TypeChecker): ts.Type | undefined {
  if (!hint) return undefined
  const written = checker.getTypeFromTypeNode(hint)
  if (written === type) return type
  const defined = (whole: ts.Type): ts.Type[] => partsOf(whole).filter((part) => !(part.flags & ts.TypeFlags.Undefined))
  const [actual, expected] = [defined(type), new Set(defined(written))]
  return optional && actual.length === expected.size && actual.every((part) => expected.has(part)) ? written : undefined
}

export function unbracketed(hint: Hint): Hint {
  return hint && ts.isParenthesizedTypeNode(hint) ? unbracketed(hint.type) : hint
}

/** How a container's type arguments were written. */
export function argumentHints(hint: Hint): readonly ts.TypeNode[] {
  const node = hint && ts.isTypeOperatorNode(hint) ? hint.type : hint
  if (node && ts.isArrayTypeNode(node)) return [node.elementType]
  if (node && ts.isTupleTypeNode(node))
    return node.elements.map((item) => (ts.isNamedTupleMember(item) || ts.isOptionalTypeNode(item) ? item.type : item))
  return (node && ts.isTypeReferenceNode(node) && node.typeArguments) || []
}

/** The alias without type parameters that a hint names, through any import. */
export function aliasOf(hint: Hint, checker: ts.TypeChecker): ts.TypeAliasDeclaration | undefined {
  const name = hint && (ts.isTypeReferenceNode(hint) ? hint.typeName : ts.isImportTypeNode(hint) && hint.qualifier)
  const symbol = name ? checker.getSymbolAtLocation(name) : undefined
  return plainAlias(symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol)
}

export function plainAlias(symbol: ts.Symbol | undefined): ts.TypeAliasDeclaration | undefined {
  return symbol?.declarations?.filter(ts.isTypeAliasDeclaration).find((alias) => !alias.typeParameters)
}

interface MappedProperty {
  links?: { mappedType?: { declaration: ts.MappedTypeNode }; syntheticOrigin?: ts.Symbol; target?: ts.Symbol }
}

/** Whether a property came through `Partial` or its like. The checker keeps this out of its public API. */
export function madeOptional(property: ts.Symbol | undefined): boolean {
  const links = (property as MappedProperty | undefined)?.links
  if (!links) return false
  const modifier = links.mappedType?.declaration.questionToken
  return modifier ? modifier.kind !== ts.SyntaxKind.MinusToken : madeOptional(links.syntheticOrigin ?? links.target)
}
