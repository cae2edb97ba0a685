import { button, h } from '../common/dom.js'

export interface Column<T> {
  readonly title: string
  /** A track of `grid-template-columns`. */
  readonly width: string
  /** `number` aligns it right, and `extra` leaves it out of a narrow table. */
  readonly class?: string
  readonly cell: (item: T) => Node | string
  /** Makes the column sortable. Numbers sort highest first. */
  readonly sortBy?: (item: T) => number | string
}

export interface TableOptions<T> {
  readonly label: string
  readonly columns: Column<T>[]
  /** A row is drawn again when this changes. */
  readonly versionOf: (item: T) => unknown
  /** For a list that grows at its end: the view follows it, or else stays on the same rows as old ones leave. */
  readonly orderOf?: (item: T) => number
  readonly sortedBy?: string
  readonly onSelect?: (item: T) => void
  /** Enter, or a click. */
  readonly onOpen?: (item: T) => void
}

const ROW_HEIGHT = 26
const SPARE_ROWS = 4

/** A grid that draws only the rows in sight, and is one stop for the Tab key. */
export class Table<T> {
  readonly element: HTMLElement
  selected: T | undefined
  private readonly head = h('div', { class: 'row head', role: 'row' })
  private readonly body = h('div', { class: 'rows', role: 'rowgroup' })
  private readonly empty = h('div', 'empty')
  private items: readonly T[] = []
  private drawn = new Map<T, { element: HTMLElement; version: unknown }>()
  private sort: { column: Column<T>; reversed: boolean } | undefined
  private following = true
  private placedAt = 0

  constructor(private readonly options: TableOptions<T>) {
    const { label, columns, sortedBy } = options
    const element = h(
      'div',
      { class: 'table', role: 'grid', tabindex: 0, 'aria-label': label },
      this.head,
      this.body,
      this.empty,
    )
    const tracks = (shown: Column<T>[]): string => shown.map(({ width }) => width).join(' ')
    element.style.setProperty('--columns', tracks(columns))
    element.style.setProperty('--few-columns', tracks(columns.filter((column) => !column.class?.includes('extra'))))
    element.addEventListener('scroll', this.onScroll)
    element.addEventListener('keydown', this.onKey)
    // Not `click`: in a moving list the row is gone before the button comes up.
    this.body.addEventListener('pointerdown', this.onPointer)
    new ResizeObserver(() => this.show(this.items)).observe(element)
    this.element = element
    const column = columns.find(({ title }) => title === sortedBy)
    this.sort = column && { column, reversed: false }
    this.drawHead()
  }

  setEmptyText(title: string, hint: string): void {
    if (this.empty.textContent !== title + hint) this.empty.replaceChildren(h('strong', {}, title), hint)
  }

  show(items: readonly T[]): void {
    const { element, options } = this
    const { scrollTop } = element
    const top = this.items[Math.floor(scrollTop / ROW_HEIGHT)]
    this.items = this.sorted(items)
    this.empty.hidden = items.length > 0
    this.body.style.height = `${items.length * ROW_HEIGHT}px`
    element.setAttribute('aria-rowcount', String(items.length + 1))
    const { orderOf } = options
    if (orderOf && this.following) this.scrollTo(items.length * ROW_HEIGHT)
    else if (orderOf && top !== undefined) {
      const kept = items.indexOf(top)
      const index = kept >= 0 ? kept : items.findIndex((item) => orderOf(item) >= orderOf(top))
      this.scrollTo(Math.max(0, index) * ROW_HEIGHT + (scrollTop % ROW_HEIGHT))
    }
    this.draw()
  }

  /** With nothing selected, the view follows the list's end again. */
  select(item: T | undefined): void {
    this.selected = item
    this.following = item === undefined
    const top = this.items.indexOf(item as T) * ROW_HEIGHT
    const { scrollTop, clientHeight } = this.element
    if (top >= 0)
      this.scrollTo(Math.min(top, Math.max(scrollTop, top + ROW_HEIGHT + this.head.offsetHeight - clientHeight)))
    this.draw()
  }

  private sorted(items: readonly T[]): readonly T[] {
    const sortBy = this.sort?.column.sortBy
    if (!sortBy) return items
    const keyed = items.map((item) => ({ item, key: sortBy(item) }))
    keyed.sort((a, b) => (typeof a.key === 'string' ? a.key.localeCompare(b.key as string) : Number(b.key) - a.key))
    return (this.sort?.reversed ? keyed.reverse() : keyed).map(({ item }) => item)
  }

  private scrollTo(top: number): void {
    if (this.element.scrollTop !== top) this.element.scrollTop = top
    this.placedAt = this.element.scrollTop
  }

  private drawHead(): void {
    const cells = this.options.columns.map((column) => {
      const sortBy = (): void => {
        this.sort = { column, reversed: this.sort?.column === column && !this.sort.reversed }
        mark()
        this.show(this.items)
      }
      return h(
        'div',
        { role: 'columnheader', class: column.class },
        column.sortBy ? button({}, sortBy, column.title) : column.title,
      )
    })
    const mark = (): void => {
      for (const [index, column] of this.options.columns.entries()) {
        const isDescending = (column.class?.includes('number') === true) !== this.sort?.reversed
        const cell = cells[index] as HTMLElement
        cell.ariaSort = this.sort?.column !== column ? null : isDescending ? 'descending' : 'ascending'
      }
    }
    mark()
    this.head.replaceChildren(...cells)
  }

  private draw(): void {
    const { element, options } = this
    const first = Math.max(0, Math.floor(element.scrollTop / ROW_HEIGHT) - SPARE_ROWS)
    const count = Math.ceil(element.clientHeight / ROW_HEIGHT) + 2 * SPARE_ROWS
    const before = this.drawn
    this.drawn = new Map()
    element.removeAttribute('aria-activedescendant')
    const rows = this.items.slice(first, first + count).map((item, offset) => {
      const version = options.versionOf(item)
      const known = before.get(item)
      const row = known && known.version === version ? known.element : this.drawRow(item)
      this.drawn.set(item, { element: row, version })
      row.id = `${options.label}-${first + offset}`
      row.ariaRowIndex = String(first + offset + 2)
      row.ariaSelected = String(item === this.selected)
      row.style.top = `${(first + offset) * ROW_HEIGHT}px`
      if (item === this.selected) element.setAttribute('aria-activedescendant', row.id)
      return row
    })
    const { children } = this.body
    if (rows.length !== children.length || rows.some((row, index) => row !== children[index]))
      this.body.replaceChildren(...rows)
  }

  private drawRow(item: T): HTMLElement {
    const cells = this.options.columns.map((column) =>
      h('div', { role: 'gridcell', class: column.class }, column.cell(item)),
    )
    return h('div', { class: 'row', role: 'row' }, ...cells)
  }

  private choose(index: number): T | undefined {
    const item = this.items[Math.max(0, Math.min(index, this.items.length - 1))]
    if (item === undefined) return undefined
    this.select(item)
    this.options.onSelect?.(item)
    return item
  }

  private readonly onScroll = (): void => {
    const { scrollTop, scrollHeight, clientHeight } = this.element
    if (scrollTop === this.placedAt) return
    this.placedAt = scrollTop
    this.following = scrollTop + clientHeight >= scrollHeight - 2
    this.draw()
  }

  private readonly onPointer = (event: PointerEvent): void => {
    const row = (event.target as Element).closest('.row')
    if (!row || event.button !== 0) return
    event.preventDefault()
    this.element.focus()
    const item = this.choose(Number(row.ariaRowIndex) - 2)
    if (item !== undefined) this.options.onOpen?.(item)
  }

  private readonly onKey = (event: KeyboardEvent): void => {
    if (event.target !== this.element) return
    const page = Math.floor(this.element.clientHeight / ROW_HEIGHT) - 2
    const step = { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page, End: Infinity, Home: -Infinity }[event.key]
    const at = this.items.indexOf(this.selected as T)
    if (step !== undefined) {
      const top = Math.ceil(this.element.scrollTop / ROW_HEIGHT)
      this.choose(at >= 0 ? at + step : Number.isFinite(step) ? top + (step < 0 ? page : 0) : step)
    } else if (event.key === 'Enter' && at >= 0) this.options.onOpen?.(this.selected as T)
    else return
    event.preventDefault()
  }
}
