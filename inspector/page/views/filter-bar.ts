import { KIND_NAMES } from '../../../shared/protocol/frames.js'
import { h } from '../common/dom.js'
import type { Filter } from '../model/filter.js'

const OUTCOMES = ['failed', 'ok', 'error', 'refused', 'cancelled', 'pending']
const HELP = 'Words match names, peers, errors and payloads. -word leaves out. >50ms keeps the slower ones.'

function options(all: string, values: readonly string[]): HTMLOptionElement[] {
  return [h('option', { value: '' }, all), ...values.map((value) => h('option', { value }, value))]
}

export class FilterBar {
  private readonly fields = {
    text: h('input', {
      type: 'search',
      'aria-label': 'Filter',
      placeholder: 'Filter: word  -word  >50ms',
      title: HELP,
      spellcheck: false,
    }),
    peer: h('select', { 'aria-label': 'Peer' }, ...options('All peers', [])),
    kind: h('select', { 'aria-label': 'Kind' }, ...options('All kinds', [...KIND_NAMES, 'event'])),
    outcome: h('select', { 'aria-label': 'Outcome' }, ...options('All outcomes', OUTCOMES)),
  }
  readonly element = h('div', { class: 'filters', role: 'search' }, ...Object.values(this.fields))
  readonly input = this.fields.text
  private peers = ''

  constructor(private readonly onChange: (filter: Filter) => void) {
    this.element.addEventListener('input', () => onChange(this.value))
  }

  get value(): Filter {
    const { text, peer, kind, outcome } = this.fields
    return { text: text.value, peer: peer.value, kind: kind.value, outcome: outcome.value }
  }

  set(changes: Partial<Filter>): void {
    const { peer } = this.fields
    // A peer that has left is still in the list.
    if (changes.peer && ![...peer.options].some(({ value }) => value === changes.peer)) {
      peer.append(h('option', { value: changes.peer }, changes.peer))
    }
    for (const [name, value] of Object.entries(changes)) this.fields[name as keyof Filter].value = value
    this.onChange(this.value)
  }

  setPeers(names: string[]): void {
    if (this.peers === names.join('\n')) return
    this.peers = names.join('\n')
    const { peer } = this.fields
    const { value } = peer
    peer.replaceChildren(...options('All peers', value === '' || names.includes(value) ? names : [...names, value]))
    peer.value = value
  }
}
