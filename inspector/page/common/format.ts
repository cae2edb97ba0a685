import type { Row } from '../../update.js'

const COUNT = new Intl.NumberFormat('en-US')

export function formatCount(count: number): string {
  return COUNT.format(count)
}

export function plural(count: number, one: string, many = `${one}s`): string {
  return `${formatCount(count)} ${count === 1 ? one : many}`
}

export function formatMs(ms: number): string {
  if (ms < 99.95) return `${ms.toFixed(ms < 0.995 ? 2 : 1)} ms`
  if (ms < 999.5) return `${ms.toFixed(0)} ms`
  return ms < 120_000 ? `${(ms / 1000).toFixed(ms < 10_000 ? 2 : 1)} s` : `${(ms / 60_000).toFixed(0)} min`
}

export function formatTime(time: number): string {
  const date = new Date(time)
  return `${date.toTimeString().slice(0, 8)}.${String(date.getMilliseconds()).padStart(3, '0')}`
}

/** Who served it, or got it. */
export function targetOf(row: Row): string {
  return (row.receivers ? row.receivers.join(', ') : row.server) ?? ''
}

export function outcomeText({ outcome, error, kind }: Row): string {
  if (outcome === 'pending') return kind === 'stream' || kind === 'channel' || kind === 'subscribe' ? 'open' : outcome
  return outcome === 'error' || outcome === 'refused' ? (error?.code ?? outcome) : outcome
}

/** As it would be written in a grant: `call: ['notes.delete']`. */
export function grantText(row: Row): string {
  const entries = Object.entries(row.error?.missing ?? {})
  return entries.map(([verb, names]) => `${verb}: [${names.map((name) => `'${name}'`).join(', ')}]`).join(', ')
}
