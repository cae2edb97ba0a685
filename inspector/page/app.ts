import type { Update } from '../update.js'
import { h } from './common/dom.js'
import { formatCount, plural } from './common/format.js'
import { chromeTrace } from './model/chrome-trace.js'
import { type Filter, NO_FILTER } from './model/filter.js'
import { type Entry, Store } from './model/store.js'
import { OTHER_NAMES } from './model/totals.js'
import { Detail } from './views/detail.js'
import { FilterBar } from './views/filter-bar.js'
import { LivePanel } from './views/live.js'
import { PeerMap } from './views/map.js'
import { RunsPanel } from './views/runs.js'
import { exchangeTable, methodTable, refusalTable } from './views/tables.js'
import { Tabs } from './views/tabs.js'
import { Toolbar } from './views/toolbar.js'

const KEY_HINTS = { '/': 'filter', '↑↓': 'select', Esc: 'close', '1–5': 'tabs', P: 'pause' }

function save(name: string, content: unknown): void {
  const href = URL.createObjectURL(new Blob([JSON.stringify(content)], { type: 'application/json' }))
  h('a', { href, download: name }).click()
  URL.revokeObjectURL(href)
}

function switchTheme(): void {
  const { dataset } = document.documentElement
  const isDark =
    dataset.theme === 'system' ? matchMedia('(prefers-color-scheme: dark)').matches : dataset.theme === 'dark'
  dataset.theme = isDark ? 'light' : 'dark'
}

/** Ties the views to the store and to the keyboard. */
export class App {
  private readonly store = new Store()
  private readonly filters = new FilterBar((filter) => this.applyFilter(filter))
  private readonly map = new PeerMap((peer) => this.list({ ...this.filters.value, peer }))
  private readonly detail = new Detail((entry) => this.select(entry))
  private readonly exchanges = exchangeTable(() => this.draw())
  private readonly methods = methodTable(({ name, kind }) =>
    this.drillDown({ text: name === OTHER_NAMES ? '' : name, kind }),
  )
  private readonly refusals = refusalTable(({ last }) =>
    this.drillDown({ text: last.name, peer: last.caller, outcome: 'refused' }),
  )
  private readonly live = new LivePanel()
  private readonly runs = new RunsPanel()
  private readonly panels = {
    Exchanges: h('div', 'panel', this.exchanges.element, this.detail.element),
    Methods: h('div', 'panel', this.methods.element),
    Refusals: h('div', 'panel', this.refusals.element),
    Live: this.live.element,
    Runs: this.runs.element,
  }
  private readonly tabs = new Tabs(this.panels, () => this.draw())
  private readonly totals = h('span', { class: 'totals', 'data-testid': 'totals' })
  private readonly toolbar: Toolbar = new Toolbar({
    theme: switchTheme,
    export: () => save('portbus-trace.json', chromeTrace(this.store.matching().map(({ row }) => row))),
    pause: () => {
      this.store.paused = !this.store.paused
      this.toolbar.setPaused(this.store.paused)
    },
    clear: () => {
      this.store.clear()
      this.select(undefined)
    },
    map: () => {
      this.map.element.hidden = !this.map.element.hidden
      this.toolbar.setMapShown(!this.map.element.hidden)
    },
  })
  /** Live values and runs that have arrived, and wait while it is paused. */
  private newLive: Update['live']
  private newRuns: Update['runs']
  private tickedAt = performance.now()

  constructor(root: HTMLElement) {
    const hints = Object.entries(KEY_HINTS).map(([key, text]) => h('span', 'hint', h('kbd', {}, key), text))
    root.append(
      this.toolbar.element,
      this.map.element,
      h('div', 'bar-row', this.tabs.element, this.filters.element),
      h('main', {}, ...Object.values(this.panels)),
      h('footer', {}, this.totals, ...hints),
    )
    this.methods.setEmptyText('No exchange has ended yet', 'Counts and latencies appear here for each method.')
    this.refusals.setEmptyText('Nothing was refused', 'A call outside its grant appears here, with what to grant.')
    document.addEventListener('keydown', this.onKey)
    setInterval(this.tick, 1000)
    this.draw()
    this.exchanges.element.focus()
  }

  update({ rows, dropped, map, live, runs }: Update): void {
    this.newRuns = runs ?? this.newRuns
    this.newLive = live ?? this.newLive
    this.store.add(rows, dropped)
    if (map) {
      this.map.show(map)
      this.filters.setPeers(map.peers.map(({ name }) => name))
    }
    if (!document.hidden) this.draw()
  }

  private draw(): void {
    const { store, tabs, exchanges } = this
    const { methods, refusals, count, failed, rate } = store.totals
    const matching = store.matching()
    if (this.newLive && !store.paused) {
      this.live.update(this.newLive)
      this.newLive = undefined
    }
    if (this.newRuns && !store.paused) {
      this.runs.update(this.newRuns)
      this.newRuns = undefined
    }
    tabs.setCounts([matching.length, methods.size, refusals.size, this.live.count, this.runs.count])
    this.filters.element.hidden = tabs.current !== 0
    if (tabs.current === 1) this.methods.show([...methods.values()])
    else if (tabs.current === 2) this.refusals.show([...refusals.values()])
    else if (tabs.current === 3) this.live.draw()
    else if (tabs.current === 4) this.runs.draw()
    else {
      if (store.entries.length > 0) exchanges.setEmptyText('Nothing matches the filter', 'Press Esc to clear it.')
      else exchanges.setEmptyText('Waiting for traffic', 'Use the app. Calls, streams and events appear here.')
      this.detail.show(exchanges.selected, exchanges.selected ? store.familyOf(exchanges.selected.row) : [])
      exchanges.show(matching)
    }
    this.totals.replaceChildren(
      h('span', {}, `${plural(count, 'exchange')} ended`),
      h('span', failed > 0 ? 'bad' : '', `${formatCount(failed)} failed`),
      h('span', {}, `${formatCount(rate)} per second`),
      store.dropped > 0 ? h('span', 'notable', `${formatCount(store.dropped)} reports dropped`) : '',
    )
  }

  private applyFilter(filter: Filter): void {
    this.store.setFilter(filter)
    this.map.choose(filter.peer)
    this.draw()
  }

  private list(filter: Filter): void {
    this.tabs.open(0)
    this.filters.set(filter)
  }

  private drillDown(filter: Partial<Filter>): void {
    this.list({ ...NO_FILTER, ...filter })
    this.select(this.store.matching().at(-1))
    this.exchanges.element.focus()
  }

  private select(entry: Entry | undefined): void {
    if (!entry && this.detail.element.contains(document.activeElement)) this.exchanges.element.focus()
    this.exchanges.select(entry)
    this.draw()
  }

  private readonly tick = (): void => {
    const now = performance.now()
    this.store.totals.tick(now - this.tickedAt)
    this.tickedAt = now
    this.map.setRates(this.store.totals.linkRates)
    if (!document.hidden) this.draw()
  }

  private readonly onKey = (event: KeyboardEvent): void => {
    const { key, target } = event
    const { input } = this.filters
    const hasModifier = event.ctrlKey || event.metaKey || event.altKey
    const isTyping = target === input || target instanceof HTMLSelectElement
    if ((key === 'f' && (event.ctrlKey || event.metaKey)) || (key === '/' && target !== input)) {
      this.tabs.open(0)
      input.focus()
      input.select()
    } else if (key === 'Escape') {
      if (this.tabs.current >= 3) {
        ;(this.tabs.current === 3 ? this.live : this.runs).table.select(undefined)
        this.draw()
      } else if (this.exchanges.selected && target !== input) this.select(undefined)
      else this.filters.set(NO_FILTER)
    } else if (target === input && (key === 'ArrowDown' || key === 'Enter')) {
      this.select(this.store.matching()[0])
      this.exchanges.element.focus()
    } else if (hasModifier || isTyping) return
    else if (/^[1-5]$/.test(key)) {
      this.tabs.open(Number(key) - 1)
      ;[this.exchanges, this.methods, this.refusals, this.live.table, this.runs.table][
        this.tabs.current
      ]?.element.focus()
    } else if (!this.toolbar.press(key)) return
    event.preventDefault()
  }
}
