import type { Row } from '../../update.js'

/** An empty field lets everything through. */
export interface Filter {
  readonly text: string
  readonly peer: string
  readonly kind: string
  /** An outcome, or `failed` for errors and refusals. */
  readonly outcome: string
}

export const NO_FILTER: Filter = { text: '', peer: '', kind: '', outcome: '' }

export type Test = (row: Row) => boolean

function termTest(term: string): Test {
  const slowerThan = /^>(\d+(?:\.\d+)?)(ms|s)?$/.exec(term)
  if (slowerThan) return (row) => row.durationMs > Number(slowerThan[1]) * (slowerThan[2] === 's' ? 1000 : 1)
  if (term.length > 1 && term.startsWith('-')) {
    const test = termTest(term.slice(1))
    return (row) => !test(row)
  }
  const pattern = new RegExp(term.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'), 'i')
  return ({ name, caller, server, error, uri, params, result }) =>
    [name, caller, server, error?.code, error?.message, uri, params, result].some((text) => text && pattern.test(text))
}

/** Every word must occur in a name, a peer, the error or a payload. `-word` must not, and `>50ms` is a duration. */
export function testOf({ text, peer, kind, outcome }: Filter): Test | undefined {
  const tests = text.split(/\s+/).filter(Boolean).map(termTest)
  if (peer) tests.push((row) => row.caller === peer || row.server === peer || row.receivers?.includes(peer) === true)
  if (kind) tests.push((row) => row.kind === kind)
  if (outcome === 'failed') tests.push((row) => row.outcome === 'error' || row.outcome === 'refused')
  else if (outcome) tests.push((row) => row.outcome === outcome)
  return tests.length > 0 ? (row) => tests.every((test) => test(row)) : undefined
}
