import type { BusMap, MapPeer, MapService } from '../../update.js'
import { button, h, refill, svg } from '../common/dom.js'
import { formatCount, plural } from '../common/format.js'
import { linkKey } from '../model/totals.js'
import { type Box, type Wire, wiresOf } from './wires.js'

const KIND_LABELS = { main: 'host', window: 'window', utility: 'worker', 'web-worker': 'Web Worker' }
const COLUMNS = { window: 0, 'web-worker': 0, main: 1, utility: 2 }

function dot(status: MapPeer['status']): HTMLElement {
  return h('span', { class: `dot ${status}`, role: 'img', 'aria-label': status })
}

function chip({ name, status, message, needs, descriptions = [] }: MapService): HTMLElement {
  const title = [`${name} is ${status}${message ? `: ${message}` : ''}`, ...descriptions].join('\n')
  const needed = needs.length > 0 && h('span', 'needs', `needs ${needs.join(', ')}`)
  return h('span', { class: `chip ${status}`, title }, dot(status), name, needed)
}

function workerFacts(
  { state, processes, restarts, queued }: NonNullable<MapPeer['worker']>,
  kind: MapPeer['kind'],
): HTMLElement {
  const fact = (text: string, isNotable: boolean): HTMLElement => h('span', isNotable ? 'notable' : '', text)
  return h(
    'span',
    'facts',
    state !== 'running' && fact(state, state !== 'idle'),
    fact(kind === 'web-worker' ? plural(processes, 'thread') : plural(processes, 'process', 'processes'), false),
    fact(plural(restarts, 'restart'), restarts > 0),
    fact(`${formatCount(queued)} queued`, queued > 0),
  )
}

/** Pages on the left, main in the middle and workers on the right, with their links and needs as lines. */
export class PeerMap {
  readonly element = h('section', { class: 'map', 'aria-label': 'Map' })
  private readonly columns = h('div', 'columns')
  private readonly lines = svg('svg', { class: 'lines', 'aria-hidden': true })
  private readonly cards = new Map<string, HTMLElement>()
  private map: BusMap = { peers: [], links: [] }
  private rates = new Map<string, number>()
  private chosen = ''

  constructor(private readonly onChoose: (name: string) => void) {
    const key = (style: string, text: string): HTMLElement => h('span', {}, h('span', `key ${style}`), text)
    const legend = h(
      'div',
      'legend',
      key('host', 'link to the host'),
      key('direct', 'direct link'),
      key('need', 'needs'),
    )
    this.element.append(h('div', 'scroller', h('div', 'canvas', this.lines, this.columns)), legend)
    new ResizeObserver(() => this.drawLines()).observe(this.columns)
  }

  show(map: BusMap): void {
    this.map = map
    this.cards.clear()
    const columns = [h('div', 'column'), h('div', 'column'), h('div', 'column')]
    for (const peer of map.peers) columns[COLUMNS[peer.kind]]?.append(this.card(peer))
    for (const [index, column] of columns.entries()) {
      if (!column.firstChild) column.append(h('span', 'vacant', index === 0 ? 'No windows' : 'No workers'))
    }
    refill(this.columns, columns)
    this.choose(this.chosen)
  }

  choose(name: string): void {
    this.chosen = name
    for (const [each, card] of this.cards) card.ariaPressed = String(each === name)
    this.drawLines()
  }

  setRates(rates: Map<string, number>): void {
    if (rates.size === 0 && this.rates.size === 0) return
    this.rates = rates
    this.drawLines()
  }

  private card({ name, kind, status, services, worker, context, limits = [] }: MapPeer): HTMLElement {
    const linked = this.map.links.flatMap(([from, to]) => (from === name ? to : to === name ? from : []))
    const troubles = services.filter((service) => service.message && service.status !== 'healthy')
    const card = button(
      {
        class: `card ${status}`,
        'data-key': name,
        title: linked.length > 0 ? `Linked to ${linked.join(', ')}` : undefined,
      },
      () => this.onChoose(name === this.chosen ? '' : name),
      h('span', 'title', dot(status), h('strong', {}, name), h('span', 'faint', KIND_LABELS[kind])),
      services.length > 0 && h('span', 'chips', ...services.map(chip)),
      ...troubles.map((service) => h('span', `trouble ${service.status}`, `${service.name}: ${service.message}`)),
      worker && workerFacts(worker, kind),
      context && h('span', 'facts', context.length > 0 ? `context: ${context.join(', ')}` : 'has a context'),
      limits.length > 0 && h('span', 'facts', `limits: ${limits.join(', ')}`),
    )
    this.cards.set(name, card)
    return card
  }

  private drawLines(): void {
    const boxes = new Map<string, Box>()
    for (const { name, kind } of this.map.peers) {
      const { offsetLeft: left, offsetTop: top, offsetWidth, offsetHeight } = this.cards.get(name) as HTMLElement
      boxes.set(name, { left, top, right: left + offsetWidth, bottom: top + offsetHeight, column: COLUMNS[kind] })
    }
    const { wires, bottom } = wiresOf(this.map, boxes)
    this.columns.style.minHeight = `${bottom}px`
    const drawn = wires.map((wire) => this.drawWire(wire))
    this.lines.replaceChildren(...drawn.flatMap(([line]) => line), ...drawn.flatMap(([, label]) => label ?? []))
  }

  private drawWire({ from, to, style, path, middle, arrow }: Wire): [line: SVGElement, label?: SVGElement] {
    const rate = style === 'need' ? 0 : (this.rates.get(linkKey(from, to)) ?? 0)
    const isDimmed = this.chosen !== '' && from !== this.chosen && to !== this.chosen
    const line = svg(
      'g',
      {
        class: `wire ${style} ${rate > 0 ? 'busy' : ''} ${isDimmed ? 'dimmed' : ''}`,
        'data-from': from,
        'data-to': to,
      },
      svg('path', { d: path }),
      arrow && svg('path', { class: 'arrow', d: arrow }),
    )
    if (rate === 0 || isDimmed) return [line]
    return [line, svg('text', { x: middle[0], y: middle[1] }, `${formatCount(rate)}/s`)]
  }
}
