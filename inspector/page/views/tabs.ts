import { button, h } from '../common/dom.js'
import { formatCount } from '../common/format.js'

/** A row of tabs, each showing one panel. */
export class Tabs {
  readonly element = h('div', { class: 'tabs', role: 'tablist' })
  current = 0
  private readonly tabs: { tab: HTMLElement; count: HTMLElement; panel: HTMLElement }[]

  constructor(
    panels: Record<string, HTMLElement>,
    private readonly onChange: () => void,
  ) {
    this.tabs = Object.entries(panels).map(([title, panel], index) => {
      const count = h('span', 'count')
      const tab = button(
        { role: 'tab', id: `tab-${title}`, 'aria-keyshortcuts': index + 1 },
        () => this.open(index),
        title,
        count,
      )
      panel.role = 'tabpanel'
      panel.setAttribute('aria-labelledby', tab.id)
      this.element.append(tab)
      return { tab, count, panel }
    })
    this.element.addEventListener('keydown', ({ key }) => {
      const step = { ArrowLeft: this.tabs.length - 1, ArrowRight: 1 }[key]
      if (step === undefined) return
      this.open((this.current + step) % this.tabs.length)
      this.tabs[this.current]?.tab.focus()
    })
    this.mark()
  }

  open(index: number): void {
    this.current = index
    this.mark()
    this.onChange()
  }

  setCounts(counts: number[]): void {
    for (const [index, { count }] of this.tabs.entries()) {
      count.textContent = formatCount(counts[index] ?? 0)
      count.classList.toggle('some', counts[index] !== 0)
    }
  }

  private mark(): void {
    for (const [index, { tab, panel }] of this.tabs.entries()) {
      tab.ariaSelected = String(index === this.current)
      tab.tabIndex = index === this.current ? 0 : -1
      panel.hidden = index !== this.current
    }
  }
}
