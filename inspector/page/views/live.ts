import type { LiveRow } from '../../update.js'
import { h } from '../common/dom.js'
import { formatCount, formatTime, plural } from '../common/format.js'
import { payloadBlock } from './detail.js'
import { carryOver, type Item } from './keyed-rows.js'
import { Table } from './table.js'

function mirrorsOf({ mirrors }: LiveRow): Node {
  if (mirrors.length === 0) return h('span', 'faint', 'none')
  const parts = mirrors.flatMap(({ peer, isBehind }, index) => [
    index > 0 && ', ',
    peer,
    isBehind && h('span', 'notable', ' (behind)'),
  ])
  return h('span', {}, ...parts)
}

function changeOf({ at, bytes, edits }: LiveRow['changes'][number]): HTMLElement {
  const lines = edits.map(({ path, what, value }) =>
    h('div', 'edit', h('code', {}, path), h('span', 'faint', ` ${what} `), value !== undefined && payloadBlock(value)),
  )
  return h('li', {}, h('div', 'faint digits', `${formatTime(at)} · ${plural(bytes, 'byte')}`), ...lines)
}

/** Every state and live query, with its mirrors. The selected one also shows its value and its recent differences. */
export class LivePanel {
  readonly table = new Table<Item<LiveRow>>({
    label: 'Live values',
    versionOf: ({ text }) => text,
    sortedBy: 'Name',
    onSelect: () => this.draw(),
    columns: [
      {
        title: 'Name',
        width: 'minmax(130px, 1fr)',
        class: 'name',
        cell: ({ row }) => row.name,
        sortBy: ({ row }) => row.name,
      },
      { title: 'Key', width: 'minmax(80px, 0.7fr)', class: 'name', cell: ({ row }) => row.key ?? '' },
      { title: 'Kind', width: '84px', class: 'extra', cell: ({ row }) => h('span', 'kind', row.kind) },
      {
        title: 'Owner',
        width: 'minmax(70px, 0.5fr)',
        class: 'extra',
        cell: ({ row }) => row.owner,
        sortBy: ({ row }) => row.owner,
      },
      { title: 'Mirrors', width: 'minmax(110px, 1fr)', cell: ({ row }) => mirrorsOf(row) },
      {
        title: 'Changed',
        width: '106px',
        class: 'faint digits',
        cell: ({ row: { error, changes } }) => {
          const last = changes.at(-1)
          return error ? h('span', 'bad', error) : last ? formatTime(last.at) : ''
        },
      },
    ],
  })
  private readonly detail = h('aside', { class: 'detail', 'aria-label': 'Live value', hidden: true })
  readonly element = h('div', 'panel', this.table.element, this.detail)
  private items = new Map<string, Item<LiveRow>>()
  private drawn: string | undefined

  constructor() {
    this.table.setEmptyText('No live values', 'Each state appears here, and each live query that is being read.')
  }

  get count(): number {
    return this.items.size
  }

  update(rows: LiveRow[]): void {
    const byKey = new Map<string, LiveRow>()
    for (const row of rows) {
      // Each peer has a live query of its own, and hidden keys all look alike.
      let id = JSON.stringify([row.owner, row.name, row.key, row.kind !== 'state' && row.mirrors[0]?.peer])
      while (byKey.has(id)) id += '+'
      byKey.set(id, row)
    }
    this.items = carryOver(this.items, byKey, this.table)
  }

  draw(): void {
    const { selected } = this.table
    this.detail.hidden = !selected
    this.table.show([...this.items.values()])
    if (!selected || selected.text === this.drawn) return
    const { row } = selected
    const section = (title: string, content: Node): HTMLElement => h('section', {}, h('h3', {}, title), content)
    const changes = row.changes.length > 0 ? h('ol', 'changes', ...row.changes.map(changeOf).reverse()) : undefined
    this.drawn = selected.text
    this.detail.replaceChildren(
      h('header', {}, h('h2', {}, row.name), row.key !== undefined && h('code', {}, row.key)),
      section(`Mirrors (${formatCount(row.mirrors.length)})`, mirrorsOf(row)),
      section('Recent differences', changes ?? h('span', 'faint', 'None since the inspector opened')),
      row.value === undefined ? '' : section('Value', payloadBlock(row.value)),
    )
  }
}
