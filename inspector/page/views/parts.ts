import type { Row } from '../../update.js'
import { h } from '../common/dom.js'
import { outcomeText, targetOf } from '../common/format.js'

export function outcomeBadge(row: Row): HTMLElement {
  return h('span', `outcome ${row.outcome}`, outcomeText(row))
}

export function kindBadge(kind: Row['kind']): HTMLElement {
  return h('span', `kind ${kind}`, kind)
}

export function routeOf(row: Row): HTMLElement {
  const target = targetOf(row)
  return h(
    'span',
    'route',
    row.caller,
    h('span', 'faint', ' → '),
    target || h('span', 'faint', row.receivers ? 'nobody' : 'not sent'),
  )
}

/** Waiting, running and the way back, side by side. `from` and `width` are fractions of the track. */
export function timeBar(
  { waitMs, runMs, durationMs }: Pick<Row, 'waitMs' | 'runMs' | 'durationMs'>,
  from = 0,
  width = 1,
): HTMLElement {
  const parts = Object.entries({ wait: waitMs, run: runMs, back: Math.max(0, durationMs - waitMs - runMs) })
  const bar = h('span', 'bar')
  for (const [name, ms] of parts) bar.appendChild(h('span', name)).style.width = `${(100 * ms) / (durationMs || 1)}%`
  bar.style.left = `min(${100 * from}%, 100% - 3px)`
  bar.style.width = `${100 * width}%`
  return h('span', { class: 'track', 'aria-hidden': true }, bar)
}

/** Durations run from microseconds to seconds, so a bar's length is logarithmic: 10 s fills it. */
export function scaled(ms: number): number {
  return Math.min(1, Math.log10(1 + ms * 10) / 5)
}
