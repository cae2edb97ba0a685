import { entryOf } from '../../../shared/base/collections.js'
import type { BusMap } from '../../update.js'

export interface Box {
  readonly left: number
  readonly top: number
  readonly right: number
  readonly bottom: number
  readonly column: number
}

interface Connection {
  readonly from: string
  readonly to: string
  readonly style: 'host' | 'direct' | 'need'
}

export interface Wire extends Connection {
  readonly path: string
  /** Where its label goes. */
  readonly middle: [x: number, y: number]
  readonly arrow?: string
}

/** Where a wire meets a card. `out` is 1 on the right edge and -1 on the left. */
interface Plug {
  readonly box: Box
  readonly out: number
  /** Plugs on one edge are ordered by where they lead, so that their wires don't cross there. */
  readonly towards: number
  x: number
  y: number
}

const LANE_GAP = 16
const PLUG_GAP = 14
const LOOP = 34

function connectionsOf({ peers, links }: BusMap): Connection[] {
  const main = peers.find(({ kind }) => kind === 'main')?.name
  const all = links.map(
    ([from, to]): Connection => ({ from, to, style: from === main || to === main ? 'host' : 'direct' }),
  )
  for (const { name: from, services } of peers) {
    const needs = new Set(services.flatMap((service) => service.needs))
    for (const { name: to, services: offered } of peers) {
      if (to !== from && offered.some(({ name }) => needs.has(name))) all.push({ from, to, style: 'need' })
    }
  }
  return all
}

function curve(x1: number, y1: number, x2: number, y2: number): string {
  return `C${(x1 + x2) / 2} ${y1} ${(x1 + x2) / 2} ${y2} ${x2} ${y2}`
}

/** Routes each link and need between the cards. One from a page to a worker passes under main, as its messages do. */
export function wiresOf(map: BusMap, boxes: Map<string, Box>): { wires: Wire[]; bottom: number } {
  const host = [...boxes.values()].find(({ column }) => column === 1)
  if (!host) return { wires: [], bottom: 0 }
  const edges = new Map<string, Plug[]>()
  const plug = (name: string, box: Box, other: Box, lane: number | undefined): Plug => {
    // Within a column, a wire loops round the outside.
    const out = Math.sign(other.column - box.column) || box.column - 1
    const made = { box, out, towards: lane ?? (other.top + other.bottom) / 2, x: out > 0 ? box.right : box.left, y: 0 }
    entryOf(edges, `${out} ${name}`, () => []).push(made)
    return made
  }
  let lanes = 0
  const heightOf = ({ from, to }: Connection): number => (boxes.get(from)?.top ?? 0) + (boxes.get(to)?.top ?? 0)
  const routes = connectionsOf(map)
    .sort((a, b) => heightOf(a) - heightOf(b))
    .flatMap((connection) => {
      const [from, to] = [boxes.get(connection.from), boxes.get(connection.to)]
      if (!from || !to) return []
      const lane = Math.abs(from.column - to.column) === 2 ? host.bottom + LANE_GAP * (++lanes + 0.25) : undefined
      return { connection, lane, a: plug(connection.from, from, to, lane), b: plug(connection.to, to, from, lane) }
    })
  for (const plugs of edges.values()) {
    for (const [index, each] of plugs.sort((a, b) => a.towards - b.towards).entries()) {
      const { top, bottom } = each.box
      each.y =
        (top + bottom) / 2 + (index - (plugs.length - 1) / 2) * Math.min(PLUG_GAP, (bottom - top - 12) / plugs.length)
    }
  }
  const wires = routes.map(({ connection, lane, a, b }): Wire => {
    const arrow = connection.style === 'need' ? `M${b.x} ${b.y}l${7 * b.out} -3.5v7z` : undefined
    const wire = (path: string, x: number, y: number): Wire => ({
      ...connection,
      arrow,
      path: `M${a.x} ${a.y}${path}`,
      middle: [x, y],
    })
    const [x, y] = [(a.x + b.x) / 2, (a.y + b.y) / 2]
    if (a.out === b.out)
      return wire(`C${x + LOOP * a.out} ${a.y} ${x + LOOP * a.out} ${b.y} ${b.x} ${b.y}`, x + 0.75 * LOOP * a.out, y)
    if (lane === undefined) {
      // A quarter of the way from the outer card, since wires cross in the middle.
      const [outer, inner] = a.box === host ? [b, a] : [a, b]
      return wire(curve(a.x, a.y, b.x, b.y), outer.x + 0.24 * (inner.x - outer.x), outer.y + 0.1 * (inner.y - outer.y))
    }
    const [near, far] = a.out > 0 ? [host.left, host.right] : [host.right, host.left]
    return wire(`${curve(a.x, a.y, near, lane)}H${far}${curve(far, lane, b.x, b.y)}`, x, lane)
  })
  return { wires, bottom: host.bottom + LANE_GAP * (lanes + 1) }
}
