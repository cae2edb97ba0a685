import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join, posix } from 'node:path'
import { fileURLToPath } from 'node:url'

export const root = fileURLToPath(new URL('../..', import.meta.url))

/** What each node leads to. */
export type Graph = Map<string, Set<string>>

const NOT_LIBRARY = /\.test(-d)?\.tsx?$|^cli\/template|\/fixtures\//
const SPECIFIER = /^(?:import|export)\s(?:[^'`=()]*?\sfrom\s)?'([^']+)'|\bimport\('([^']+)'\)/gm

/** The modules that a source text names, for their values or for their types. */
export function specifiersIn(source: string): string[] {
  return [...source.matchAll(SPECIFIER)].map(([, declared, inline]) => declared ?? inline)
}

/** The library's source files in these folders, as paths from the root. */
export function sourcesIn(folders: string[]): string[] {
  return folders
    .flatMap((folder) => readdirSync(join(root, folder), { recursive: true }).map((path) => `${folder}/${path}`))
    .map((path) => path.replaceAll('\\', '/'))
    .filter((path) => /\.tsx?$/.test(path) && !NOT_LIBRARY.test(path))
}

/** Each file's imports: a path from the root for a relative one, and otherwise the package's name. */
export function importGraph(files: string[]): Graph {
  const locate = (file: string, specifier: string) => {
    if (!specifier.startsWith('.')) return specifier
    const stem = posix.join(posix.dirname(file), specifier).replace(/\.js$|\?.*/, '')
    const found = ['.ts', '.tsx', '.d.ts', ''].map((end) => stem + end).find((path) => existsSync(join(root, path)))
    if (!found) throw new Error(`${file} imports ${specifier}, which doesn't exist.`)
    return found
  }
  const importsOf = (file: string) => specifiersIn(readFileSync(join(root, file), 'utf8')).map((to) => locate(file, to))
  return new Map(files.map((file) => [file, new Set(importsOf(file))]))
}

/** The shortest way from `start` to a node that is `wanted`, in one step or more. */
export function pathTo(graph: Graph, start: string, wanted: (node: string) => boolean): string[] | undefined {
  const paths = [[start]]
  const seen = new Set<string>()
  for (const path of paths) {
    for (const next of graph.get(path.at(-1) as string) ?? []) {
      if (wanted(next)) return [...path, next]
      if (!seen.has(next)) paths.push([...path, next])
      seen.add(next)
    }
  }
  return undefined
}

/** The shortest cycle through each node that is in one, each cycle once. */
export function cyclesIn(graph: Graph): string[][] {
  const cycles = [...graph.keys()].flatMap((node) => {
    const cycle = pathTo(graph, node, (other) => other === node)
    return cycle ? [[cycle.slice(1).sort().join(), cycle] as const] : []
  })
  return [...new Map(cycles).values()]
}
