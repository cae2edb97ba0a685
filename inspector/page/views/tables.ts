import type { Row } from '../../update.js'
import { h } from '../common/dom.js'
import { formatCount, formatMs, formatTime, grantText } from '../common/format.js'
import type { Entry } from '../model/store.js'
import type { MethodTotals, Refusal } from '../model/totals.js'
import { kindBadge, outcomeBadge, routeOf, scaled, timeBar } from './parts.js'
import { type Column, Table } from './table.js'

function timeColumn(title: string, part: 'waitMs' | 'runMs'): Column<Entry> {
  const cell = ({ row }: Entry): string => (row.outcome === 'pending' || row[part] === 0 ? '' : formatMs(row[part]))
  return { title, width: '74px', class: part === 'waitMs' ? 'number extra' : 'number', cell }
}

export function exchangeTable(onSelect: (entry: Entry) => void): Table<Entry> {
  return new Table<Entry>({
    label: 'Exchanges',
    versionOf: ({ row }) => row,
    orderOf: ({ at }) => at,
    onSelect,
    columns: [
      { title: 'Time', width: '106px', class: 'faint digits extra', cell: ({ row }) => formatTime(row.startedAt) },
      { title: 'Kind', width: '80px', class: 'extra', cell: ({ row }) => kindBadge(row.kind) },
      {
        title: 'Name',
        width: 'minmax(120px, 1.2fr)',
        class: 'name',
        cell: ({ row }) => h('span', { title: row.name }, row.parentId && h('span', 'faint', '↳ '), row.name),
      },
      { title: 'From and to', width: 'minmax(120px, 1fr)', cell: ({ row }) => routeOf(row) },
      { title: 'Outcome', width: 'minmax(112px, 0.6fr)', cell: ({ row }) => outcomeBadge(row) },
      timeColumn('Waiting', 'waitMs'),
      timeColumn('Running', 'runMs'),
      {
        title: 'Total',
        class: 'extra',
        width: 'minmax(64px, 0.6fr)',
        cell: ({ row }) =>
          row.outcome === 'pending' || row.kind === 'event' ? '' : timeBar(row, 0, scaled(row.durationMs)),
      },
    ],
  })
}

function numberColumn<T>(
  title: string,
  sortBy: (item: T) => number,
  format: (value: number) => Node | string,
): Column<T> {
  return { title, width: 'minmax(68px, 0.3fr)', class: 'number', sortBy, cell: (item) => format(sortBy(item)) }
}

export function methodTable(onOpen: (method: MethodTotals) => void): Table<MethodTotals> {
  const mean =
    (part: 'waitMs' | 'runMs') =>
    (method: MethodTotals): number =>
      method[part] / method.durations.count
  const failures = (count: number): Node => h('span', count > 0 ? 'bad' : 'faint', formatCount(count))
  return new Table<MethodTotals>({
    label: 'Methods',
    versionOf: ({ durations }) => durations.count,
    sortedBy: 'Count',
    onOpen,
    columns: [
      {
        title: 'Name',
        width: 'minmax(130px, 1fr)',
        class: 'name',
        cell: ({ name }) => name,
        sortBy: ({ name }) => name,
      },
      { title: 'Kind', width: '84px', cell: ({ kind }) => kindBadge(kind), sortBy: ({ kind }) => kind },
      numberColumn('Count', ({ durations }) => durations.count, formatCount),
      numberColumn('Failed', ({ failed }) => failed, failures),
      ...[50, 95, 99].map((percent) =>
        numberColumn<MethodTotals>(`p${percent}`, ({ durations }) => durations.percentile(percent), formatMs),
      ),
      numberColumn('Max', ({ durations }) => durations.max, formatMs),
      numberColumn('Mean wait', mean('waitMs'), formatMs),
      numberColumn('Mean run', mean('runMs'), formatMs),
    ],
  })
}

/** The other columns name the peer and the member, so this leaves them out where it can. */
function reasonOf(row: Row): HTMLElement {
  const { missing, message = '' } = row.error ?? {}
  if (missing) return h('span', {}, 'Its grant lacks ', h('code', 'grant', grantText(row)))
  const isByAuthorize = message.endsWith('`authorize` refused it.')
  return h('span', { title: message }, isByAuthorize ? "The service's authorize refused it" : message)
}

export function refusalTable(onOpen: (refusal: Refusal) => void): Table<Refusal> {
  return new Table<Refusal>({
    label: 'Refusals',
    versionOf: ({ count }) => count,
    sortedBy: 'Last',
    onOpen,
    columns: [
      {
        title: 'Peer',
        width: 'minmax(100px, 0.5fr)',
        cell: ({ last }) => last.caller,
        sortBy: ({ last }) => last.caller,
      },
      { title: 'Kind', width: '84px', cell: ({ last }) => kindBadge(last.kind) },
      {
        title: 'Name',
        width: 'minmax(140px, 1fr)',
        class: 'name',
        cell: ({ last }) => last.name,
        sortBy: ({ last }) => last.name,
      },
      { title: 'Why', width: 'minmax(260px, 3fr)', cell: ({ last }) => reasonOf(last) },
      numberColumn('Count', ({ count }) => count, formatCount),
      { ...numberColumn<Refusal>('Last', ({ last }) => last.startedAt, formatTime), width: '116px' },
    ],
  })
}
