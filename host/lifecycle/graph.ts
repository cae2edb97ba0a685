import { servedName } from '../../shared/contract/access.js'
import { type Address, isService } from '../../shared/contract/address.js'
import type { Directory } from '../directory/directory.js'

export interface ServiceGraph {
  /** A need that nobody serves is a node with no peers. */
  readonly nodes: { readonly name: string; readonly peers: string[] }[]
  /** `from` needs `to`. */
  readonly edges: { readonly from: string; readonly to: string }[]
  /** A root needs nothing. */
  readonly stats: { readonly total: number; readonly roots: number; readonly averageDependencies: number }
  /** The graph in Graphviz's DOT language. */
  readonly dot: string
}

function dotString(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`
}

export function graphOf(directory: Directory): ServiceGraph {
  const nameOf = (address: Address): string => directory.at(address)[0]?.name ?? servedName(address)
  const needsOf = (address: Address): Address[] => [...new Set(directory.at(address).flatMap(({ needs }) => needs))]
  const services = directory.namedAddresses.filter((address) => isService(address) && directory.at(address).length > 0)
  const addresses = [...new Set([...services, ...services.flatMap(needsOf)])]
  const nodes = addresses.map((address) => ({
    name: nameOf(address),
    peers: directory.live(address).map(({ group }) => group.name),
  }))
  const edges = services.flatMap((address) =>
    needsOf(address).map((need) => ({ from: nameOf(address), to: nameOf(need) })),
  )
  const total = services.length
  const roots = services.filter((address) => needsOf(address).length === 0).length
  const lines = [
    ...nodes.map(({ name, peers }) => `${dotString(name)} [label=${dotString(`${name}\n${peers.join(', ')}`)}]`),
    ...edges.map(({ from, to }) => `${dotString(from)} -> ${dotString(to)}`),
  ]
  const dot = `digraph services {\n${lines.map((line) => `  ${line};\n`).join('')}}\n`
  return { nodes, edges, stats: { total, roots, averageDependencies: total && edges.length / total }, dot }
}
