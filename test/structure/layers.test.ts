import { posix } from 'node:path'
import { describe, expect, test } from 'vitest'
import { cyclesIn, type Graph, importGraph, pathTo, sourcesIn, specifiersIn } from './imports.js'

/** From the bottom up. A folder imports from those in earlier rows, and never from one beside it. */
const LAYERS = [
  ['shared/base'],
  ['shared/values'],
  ['shared/contract'],
  ['shared/protocol'],
  ['shared/rpc'],
  ['shared/features/*'],
  ['shared/peer'],
  ['shared/services'],
  ['shared/index.ts'],
  ['host'],
  ['main', 'preload', 'renderer', 'utility'],
  ['testing', 'inspector', 'cli'],
]
const RUNS_IN_PAGES = /^(shared|preload|renderer)\//

const files = sourcesIn([...new Set(LAYERS.flat().map((folder) => folder.split('/')[0]))])
const graph = importGraph(files)
const imports = files.flatMap((from) => [...(graph.get(from) ?? [])].map((to) => ({ from, to })))

/** The row that a file is in, and its folder there. */
function placeOf(file: string) {
  for (const [row, folders] of LAYERS.entries()) {
    for (const pattern of folders) {
      const folder = new RegExp(`^${pattern.replace('*', '[^/]+')}(?=/|$)`).exec(file)?.[0]
      if (folder) return { row, folder }
    }
  }
  return undefined
}

function isAllowed(from: string, to: string) {
  const [own, other] = [placeOf(from), placeOf(to)]
  return own !== undefined && other !== undefined && (other.row < own.row || other.folder === own.folder)
}

describe('the source', () => {
  test('has every file in a layer', () => {
    expect(files.length).toBeGreaterThan(200)
    expect(files.filter((file) => !placeOf(file) && !file.endsWith('.d.ts'))).toEqual([])
  })

  test('imports only from lower layers, types included', () => {
    const isOurs = (to: string) => /\.tsx?$/.test(to) || /^portbus(\/|$)/.test(to)
    expect(imports.filter(({ from, to }) => isOurs(to) && !isAllowed(from, to))).toEqual([])
  })

  test('has no cycle of files', () => {
    expect(cyclesIn(graph).map((cycle) => cycle.join(' → '))).toEqual([])
  })

  test('has no cycle of folders', () => {
    const folders: Graph = new Map()
    const examples = new Map<string, string>()
    for (const { from, to } of imports) {
      const [own, other] = [posix.dirname(from), posix.dirname(to)]
      if (own === other || !graph.has(to)) continue
      folders.set(own, (folders.get(own) ?? new Set<string>()).add(other))
      examples.set(`${own} ${other}`, `${from} imports ${to}`)
    }
    const explain = (cycle: string[]) => cycle.slice(1).map((to, step) => examples.get(`${cycle[step]} ${to}`))
    expect(cyclesIn(folders).map(explain)).toEqual([])
  })

  test("keeps the host and Node out of a page's code", () => {
    const isOutOfReach = (node: string) => /^(host\/|main\/|node:)/.test(node)
    expect(
      files.flatMap((file) => (RUNS_IN_PAGES.test(file) && pathTo(graph, file, isOutOfReach)?.join(' → ')) || []),
    ).toEqual([])
  })

  test('keeps Electron out of shared/ and host/', () => {
    expect(imports.filter(({ from, to }) => /^(shared|host)\//.test(from) && /^electron/.test(to))).toEqual([])
  })
})

describe('the check', () => {
  test('sees every form of import', () => {
    const source = [
      "import a from 'one'",
      "import type { B } from 'two'",
      "import {\n  c,\n  type D,\n} from 'three'",
      "export * from 'four'",
      "export type { E } from 'five'",
      "import 'six'",
      "export type F = import('seven').F",
      "export const text = 'none'",
    ]
    expect(specifiersIn(source.join('\n'))).toEqual(['one', 'two', 'three', 'four', 'five', 'six', 'seven'])
  })

  test('finds a cycle, and refuses an import from above or from the side', () => {
    const edges = { a: 'b', b: 'cd', c: 'a', d: '' }
    expect(cyclesIn(new Map(Object.entries(edges).map(([from, to]) => [from, new Set(to)])))).toEqual([[...'cabc']])
    expect(isAllowed('host/host.ts', 'shared/rpc/links.ts')).toBe(true)
    expect(isAllowed('shared/rpc/links.ts', 'host/host.ts')).toBe(false)
    expect(isAllowed('shared/features/events/a.ts', 'shared/features/topics/b.ts')).toBe(false)
    expect(isAllowed('renderer/index.ts', 'preload/index.ts')).toBe(false)
  })
})
