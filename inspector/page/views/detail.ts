import type { Row } from '../../update.js'
import { button, h, icon, refill } from '../common/dom.js'
import { formatCount, formatMs, formatTime, grantText, plural } from '../common/format.js'
import { type Branch, treeOf } from '../model/family.js'
import type { Entry } from '../model/store.js'
import { kindBadge, outcomeBadge, routeOf, timeBar } from './parts.js'

const MAX_BRANCHES = 200
const MAX_INDENT = 8
/** Strings, then what stands for a secret, then other literals. */
const TOKEN = /("(?:[^"\\]|\\.)*")|(\[secret\])|(?<![\w$])(-?\d[\d.e+-]*n?|true|false|null|undefined)(?![\w$])/g

function section(title: string, ...children: (Node | false | undefined)[]): HTMLElement {
  return h('section', { 'aria-label': title }, h('h3', {}, title), ...children)
}

export function payloadBlock(text: string): HTMLElement {
  const block = h('pre')
  let end = 0
  for (const { 0: token, 1: string, 2: secret, index } of text.matchAll(TOKEN)) {
    block.append(text.slice(end, index), h('span', string ? 'string' : secret ? 'secret' : 'literal', token))
    end = index + token.length
  }
  block.append(text.slice(end))
  return block
}

function payload(title: string, text: string | undefined): HTMLElement | undefined {
  return text === undefined ? undefined : section(title, payloadBlock(text))
}

function timing(row: Row): HTMLElement | undefined {
  if (row.outcome === 'pending' || row.kind === 'event') return undefined
  const figure = (swatch: string, label: string, ms: number): HTMLElement =>
    h('div', {}, h('dt', {}, swatch && h('span', `swatch ${swatch}`), label), h('dd', {}, formatMs(ms)))
  return h(
    'dl',
    'timing',
    figure('wait', 'Waiting', row.waitMs),
    figure('run', 'Running', row.runMs),
    figure('back', 'Returning', Math.max(0, row.durationMs - row.waitMs - row.runMs)),
    figure('', 'Total', row.durationMs),
  )
}

function failure(row: Row): HTMLElement | undefined {
  const { error, outcome } = row
  if (!error) return undefined
  const grant = error.missing && h('p', {}, 'Missing from the grant: ', h('code', 'grant', grantText(row)))
  return h('div', `notice ${outcome}`, h('p', {}, error.message), grant)
}

/** One exchange, and the waterfall of the calls around it. */
export class Detail {
  readonly element = h('aside', { class: 'detail', 'aria-label': 'Details', tabindex: 0, hidden: true })
  private shown: Entry | undefined
  private family: Entry[] = []
  private drawnRows: Row[] = []

  constructor(private readonly onSelect: (entry: Entry | undefined) => void) {}

  show(entry: Entry | undefined, listed: Entry[]): void {
    this.element.hidden = !entry
    // What the list has let go stays for as long as it is looked at.
    const kept = entry && entry.row.rootId === this.shown?.row.rootId ? this.family : []
    const family = entry ? [...new Set([entry, ...kept, ...listed])] : []
    this.family = family.slice(0, MAX_BRANCHES)
    const rows = this.family.map(({ row }) => row)
    const isSame = entry === this.shown && rows.length === this.drawnRows.length
    if (isSame && rows.every((row, index) => row === this.drawnRows[index])) return
    if (entry !== this.shown) this.element.scrollTop = 0
    this.shown = entry
    this.drawnRows = rows
    refill(this.element, entry ? this.draw(entry.row, family.length > MAX_BRANCHES) : [])
  }

  private draw(row: Row, isCut: boolean): (Node | false | undefined)[] {
    const close = { class: 'tool', 'aria-label': 'Close details', title: 'Close (Esc)', 'data-key': 'close' }
    const notes = [
      formatTime(row.startedAt),
      row.attempt > 1 && `attempt ${row.attempt}`,
      row.items !== undefined && plural(row.items, row.kind === 'subscribe' ? 'event' : 'item'),
      !row.trusted && 'reported by pages only',
    ]
    const cut = isCut && h('p', 'faint', `Only ${formatCount(MAX_BRANCHES)} are shown. An export has them all.`)
    return [
      h(
        'header',
        {},
        h('h2', {}, row.name),
        outcomeBadge(row),
        button(close, () => this.onSelect(undefined), icon('close')),
      ),
      h('p', 'summary', kindBadge(row.kind), routeOf(row), h('span', 'faint', notes.filter(Boolean).join(' · '))),
      failure(row),
      timing(row),
      this.family.length > 1 && section('Waterfall', this.waterfall(treeOf(this.family)), cut),
      row.uri !== undefined && section('URI', h('pre', {}, row.uri)),
      payload('Context', row.context),
      payload(row.receivers || row.kind === 'publish' ? 'Data' : 'Params', row.params),
      payload(row.items === undefined ? 'Result' : 'First items', row.result),
      payload('Error data', row.error?.data),
    ]
  }

  private waterfall(branches: Branch[]): HTMLElement {
    const rows = branches.map(({ entry }) => entry.row)
    const start = Math.min(...rows.map(({ startedAt }) => startedAt))
    const end = Math.max(...rows.map(({ startedAt, durationMs }) => startedAt + durationMs))
    const span = end - start || 1
    const lines = branches.map(({ entry, depth }) => {
      const { row } = entry
      const isOpen = row.outcome === 'pending'
      const label = h('span', 'label', row.name, ' ', h('span', 'faint', row.server ?? row.caller))
      label.style.paddingLeft = `${Math.min(depth, MAX_INDENT) * 12}px`
      return button(
        {
          class: `branch ${row.outcome}`,
          'aria-current': entry === this.shown,
          'data-key': entry.key,
          'data-depth': depth,
        },
        () => this.onSelect(entry),
        label,
        timeBar(row, (row.startedAt - start) / span, (isOpen ? end - row.startedAt : row.durationMs) / span),
        h('span', 'number', isOpen ? 'open' : row.kind === 'event' ? 'event' : formatMs(row.durationMs)),
      )
    })
    return h('div', 'waterfall', ...lines)
  }
}
