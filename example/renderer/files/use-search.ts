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
  const last = items.at(-1)
  if (!last) return { ...stream, hits, summary: stream.status === 'streaming' ? 'Searching…' : '' }

  const matches = `${last.matches === MAX_RESULTS ? 'The first ' : ''}${count(last.matches, 'match', 'matches')}`
  const summary = `${matches} in ${count(hits.length, 'file')}`
  return { ...stream, hits, summary, progress: last.searched / (last.total || 1) }
}
