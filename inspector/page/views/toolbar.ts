import { button, h, icon } from '../common/dom.js'

export interface Actions {
  pause(): void
  clear(): void
  export(): void
  map(): void
  theme(): void
}

const TOOLS: [action: keyof Actions, label: string, key: string][] = [
  ['pause', 'Pause', 'P'],
  ['clear', 'Clear', 'C'],
  ['export', 'Export trace', 'E'],
  ['map', 'Map', 'M'],
  ['theme', 'Theme', 'T'],
]

export class Toolbar {
  readonly element: HTMLElement
  private readonly state = h('span', 'state')
  private readonly tools = new Map<keyof Actions, HTMLButtonElement>()

  constructor(actions: Actions) {
    for (const [action, label, key] of TOOLS) {
      const attributes = { class: 'tool', title: `${label} (${key})`, 'aria-keyshortcuts': key }
      this.tools.set(action, button(attributes, actions[action], icon(action), label))
    }
    const title = h('h1', {}, icon('logo'), 'Portbus', h('span', 'faint', 'Inspector'))
    this.element = h('header', 'toolbar', title, this.state, ...this.tools.values())
    this.setPaused(false)
    this.setMapShown(true)
  }

  /** Returns whether a tool has that key. */
  press(key: string): boolean {
    const [action] = TOOLS.find((tool) => tool[2] === key.toUpperCase()) ?? []
    if (action) this.tools.get(action)?.click()
    return action !== undefined
  }

  setPaused(paused: boolean): void {
    this.tools.get('pause')?.replaceChildren(icon(paused ? 'play' : 'pause'), paused ? 'Resume' : 'Pause')
    this.state.replaceChildren(h('span', `dot ${paused ? 'idle' : 'healthy'}`), paused ? 'Paused' : 'Recording')
  }

  setMapShown(shown: boolean): void {
    this.tools.get('map')?.setAttribute('aria-pressed', String(shown))
  }
}
