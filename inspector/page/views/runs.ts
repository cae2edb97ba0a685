import type { RunRow } from '../../update.js'
import { button, h, refill } from '../common/dom.js'
import { formatTime, plural } from '../common/format.js'
import { payloadBlock } from './detail.js'
import { carryOver, type Item } from './keyed-rows.js'
import { Table } from './table.js'

/** A run's status has the colour of the exchange's outcome that is most like it. */
const OUTCOMES = { queued: 'cancelled', running: 'pending', done: 'ok', failed: 'error', cancelled: 'cancelled' }

function statusOf({ status, error }: RunRow): HTMLElement {
  return h('span', `outcome ${OUTCOMES[status]}`, error?.code ?? status)
}

function cancelButton({ job, id, serial, status }: RunRow): HTMLElement | undefined {
  if (status !== 'queued' && status !== 'running') return undefined
  const cancel = (): void => void fetch(`/cancel?${new URLSearchParams({ job, id, serial: `${serial}` })}`)
  return button({ class: 'tool', 'data-key': 'cancel' }, cancel, 'Cancel run')
}

/** Every job's runs. The selected one shows its values, and can be cancelled. */
export class RunsPanel {
  readonly table = new Table<Item<RunRow>>({
    label: 'Runs',
    versionOf: ({ text }) => text,
    sortedBy: 'Started',
    onSelect: () => this.draw(),
    columns: [
      {
        title: 'Started',
        width: '116px',
        class: 'faint digits',
        cell: ({ row }) => formatTime(row.startedAt),
        sortBy: ({ row }) => row.startedAt,
      },
      {
        title: 'Job',
        width: 'minmax(120px, 0.7fr)',
        class: 'name',
        cell: ({ row }) => row.name,
        sortBy: ({ row }) => row.name,
      },
      { title: 'Id', width: 'minmax(70px, 0.5fr)', class: 'name', cell: ({ row }) => row.id },
      {
        title: 'Status',
        width: 'minmax(112px, 0.4fr)',
        cell: ({ row }) => statusOf(row),
        sortBy: ({ row }) => row.status,
      },
      { title: 'Owner', width: 'minmax(70px, 0.4fr)', class: 'extra', cell: ({ row }) => row.owner },
      {
        title: 'State',
        width: 'minmax(120px, 1.4fr)',
        class: 'name extra',
        cell: ({ row }) => row.state?.slice(0, 300).replace(/\s*\n\s*/g, ' ') ?? '',
      },
    ],
  })
  private readonly detail = h('aside', { class: 'detail', 'aria-label': 'Run', hidden: true })
  private readonly header = h('header')
  private readonly values = h('div', 'sections')
  readonly element = h('div', 'panel', this.table.element, this.detail)
  private items = new Map<string, Item<RunRow>>()
  private drawn = { header: '', values: '' }

  constructor() {
    this.table.setEmptyText('No runs', "Each job's runs appear here.")
    this.detail.append(this.header, this.values)
  }

  get count(): number {
    return this.items.size
  }

  update(rows: RunRow[]): void {
    const byKey = new Map(rows.map((row) => [`${row.serial} ${row.job}`, row]))
    this.items = carryOver(this.items, byKey, this.table)
  }

  draw(): void {
    const { selected } = this.table
    this.detail.hidden = !selected
    this.table.show([...this.items.values()])
    if (!selected || selected.text === this.drawn.values) return
    const { row } = selected
    const header = `${row.serial} ${row.job} ${row.status}`
    // A button that was replaced at each change of state could lose a click.
    if (header !== this.drawn.header) refill(this.header, [h('h2', {}, row.name), statusOf(row), cancelButton(row)])
    this.drawn = { header, values: selected.text }
    const section = (title: string, content: Node | string): HTMLElement =>
      h('section', {}, h('h3', {}, title), content)
    const payload = (title: string, text: string | undefined): Node | string =>
      text === undefined ? '' : section(title, payloadBlock(text))
    const facts = [
      `Started by ${row.startedBy} at ${formatTime(row.startedAt)}`,
      `served by ${row.owner}`,
      row.isDurable && 'durable',
      row.crashes > 0 && plural(row.crashes, 'crash', 'crashes'),
    ]
    this.values.replaceChildren(
      section('Run', h('div', {}, h('code', {}, row.id), h('div', 'faint', facts.filter(Boolean).join(', ')))),
      row.error ? section('Error', h('div', 'bad', row.error.message)) : '',
      payload('Input', row.input),
      payload('State', row.state),
      payload('Output', row.output),
    )
  }
}
