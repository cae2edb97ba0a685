import { useStream } from 'portbus/react'
import { connect } from 'portbus/renderer'
import { finder, MAX_RESULTS } from '../../shared/contracts.js'
import { count } from '../ui/format.js'
import type { Results } from './results.js'

const api = connect().use(finder)

/** A stream, whose hits show as they come. A new query cancels the one before. */
export function useSearch(query: string): Results {
  const { items, ...stream } = useStream(query ? (signal) => api.search({ query }, { signal }) : null, [query])
  const hits = items.flatMap(({ hit }) => hit ?? [])
  const { searched = 0, matches = 0 } = items.at(-1) ?? {}

  const summary =
    matches === 0
      ? `Searched ${count(searched, 'file')}`
      : `${matches === MAX_RESULTS ? 'The first ' : ''}${count(matches, 'match', 'matches')} in ${count(hits.length, 'file')}`
  return { ...stream, hits, summary, seen: searched }
}
