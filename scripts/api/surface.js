import { join, sep } from 'node:path'
import { Node, Project, SyntaxKind, ts } from 'ts-morph'
import { ENTRIES, outputOf } from '../build/entries.js'
import { root } from '../process.js'

export const SNAPSHOTS = join(root, 'scripts', 'api', 'snapshots')

const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed })
const DIST = join(root, 'dist').replaceAll(sep, '/')

/**
 * @param {Node} node
 * @returns {Node[]} The library's top-level statements that declare what `node` names.
 */
function statementsOf(node) {
  const symbol = node.getSymbol()
  const declarations = (symbol?.getAliasedSymbol() ?? symbol)?.getDeclarations() ?? []
  return declarations
    .filter((declaration) => declaration.getSourceFile().getFilePath().startsWith(DIST))
    .flatMap((declaration) => [declaration, ...declaration.getAncestors()].at(-2) ?? [])
    .filter((statement) => !Node.isImportDeclaration(statement))
}

/**
 * Without comments, paths and private members, none of which an app can depend on.
 * @param {Node} statement
 * @returns {string}
 */
function textOf(statement) {
  return printer
    .printNode(ts.EmitHint.Unspecified, statement.compilerNode, statement.getSourceFile().compilerNode)
    .replace(/^(export )?(declare )?/, '')
    .replace(/import\("\.[^"]*"\)\./g, '')
    .replace(/^ *(private |#private).*\n/gm, '')
}

/**
 * What each entry point of `dist` exports, and every declaration that those exports lead to. One that several entry
 * points lead to stands under the first.
 * @returns {Record<string, string>} By the name of its snapshot.
 */
export function apiSurface() {
  const project = new Project({ compilerOptions: { module: ts.ModuleKind.NodeNext, noLib: true, types: [] } })
  const files = Object.entries(ENTRIES).map(([subpath, source]) => ({
    name: `portbus${subpath.slice(1)}`,
    file: project.addSourceFileAtPath(join(root, outputOf('esm', source, '.d.ts'))),
  }))
  project.resolveSourceFileDependencies()
  /** @type {Set<Node>} */
  const seen = new Set()

  const snapshots = files.map(({ name, file }) => {
    const earlier = seen.size
    const exports = file.getExportSymbols().map((symbol) => {
      const [declaration] = symbol.getDeclarations()
      const isTypeOnly = ts.isTypeOnlyImportOrExportDeclaration(/** @type {Node} */ (declaration).compilerNode)
      const isValue = !isTypeOnly && (symbol.getAliasedSymbol() ?? symbol).getValueDeclaration() !== undefined
      for (const statement of statementsOf(/** @type {Node} */ (declaration))) seen.add(statement)
      return `export ${isValue ? '' : 'type '}${symbol.getName()}`
    })
    for (const globals of file.getModules()) seen.add(globals)
    // A set's iterator also visits what is added on the way.
    for (const statement of seen) {
      for (const identifier of statement.getDescendantsOfKind(SyntaxKind.Identifier)) {
        for (const other of statementsOf(identifier)) seen.add(other)
      }
    }
    const declarations = [...seen].slice(earlier).map(textOf).sort()
    return [`${name.replace('/', '-')}.txt`, `${[exports.sort().join('\n'), ...declarations].join('\n\n')}\n`]
  })
  return Object.fromEntries(snapshots)
}
