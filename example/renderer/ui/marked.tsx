import { memo, type ReactNode } from 'react'
import { MAX_RESULTS } from '../../shared/contracts.js'
import { patternFor } from '../../shared/pattern.js'

/** Text with the query marked in it. Both stay text, whatever they hold. */
export const Marked = memo(function Marked({ text, query }: { text: string; query: string }): ReactNode {
  if (!query) return text
  const parts: ReactNode[] = []
  let end = 0
  for (const { 0: match, index } of text.matchAll(patternFor(query, 'g'))) {
    parts.push(text.slice(end, index), <mark key={index}>{match}</mark>)
    end = index + match.length
    if (parts.length === 2 * MAX_RESULTS) break
  }
  return [...parts, text.slice(end)]
})
