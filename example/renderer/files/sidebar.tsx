import { type KeyboardEvent, type ReactNode, useEffect, useRef, useState } from 'react'
import type { Selection } from '../../shared/contracts.js'
import { Failure, Notice } from '../ui/notice.js'
import type { Results } from './results.js'
import { Row, rowsOf } from './row.js'
import { useListing } from './use-listing.js'
import { useSearch } from './use-search.js'

function Status({ status, summary, seen, total, cancel, restart }: Results & { total?: number }): ReactNode {
  const busy = status === 'streaming'
  return (
    <div className="bar">
      <output className="clip grow quiet" aria-busy={busy}>
        {status === 'cancelled' && 'Cancelled. '}
        {summary}
      </output>
      <button type="button" className="plain" onClick={busy ? cancel : restart}>
        {busy ? 'Cancel' : 'Refresh'}
      </button>
      {busy && <progress value={total && seen} max={total} aria-label="Progress" />}
    </div>
  )
}

interface SidebarProps {
  selection: Selection | null
  onSelect(selection: Selection): void
}

export function Sidebar({ selection, onSelect }: SidebarProps): ReactNode {
  const [query, setQuery] = useState('')
  const listing = useListing()
  const search = useSearch(query)
  const results = query ? search : listing
  const rows = rowsOf(results.hits)
  const current = rows.findIndex(({ file, line }) => file.path === selection?.file.path && line === selection.line)
  const activeRow = current < 0 ? undefined : `row-${current}`

  const input = useRef<HTMLInputElement>(null)
  useEffect(() => {
    const focusSearch = (event: globalThis.KeyboardEvent): void => {
      if ((event.ctrlKey || event.metaKey) && event.key === 'f') input.current?.select()
    }
    input.current?.focus()
    addEventListener('keydown', focusSearch)
    return () => removeEventListener('keydown', focusSearch)
  }, [])

  function find(text: string): void {
    setQuery(text)
    if (selection) onSelect({ file: selection.file, query: text })
  }

  function select(index: number): void {
    const row = rows[index]
    if (row) onSelect({ file: row.file, line: row.line, query })
  }

  function onKeyDown(event: KeyboardEvent): void {
    if (event.key === 'ArrowDown') select(current + 1)
    else if (event.key === 'ArrowUp') select(current - 1)
    else if (event.key !== 'Escape') return
    else if (results.status === 'streaming') results.cancel()
    else find('')
    event.preventDefault()
  }

  return (
    <nav className="sidebar">
      <input
        ref={input}
        type="search"
        aria-label="Search"
        aria-controls="rows"
        aria-activedescendant={activeRow}
        placeholder="Search names and text"
        spellCheck={false}
        value={query}
        onChange={(event) => find(event.target.value)}
        onKeyDown={onKeyDown}
      />
      <Status {...results} total={listing.seen} />
      {results.status === 'error' ? (
        <Failure
          title={query ? 'The search failed' : 'The listing failed'}
          error={results.error}
          retry={results.restart}
        />
      ) : results.status === 'done' && rows.length === 0 ? (
        <Notice title={query ? 'No matches' : 'No files here'}>
          Hidden folders, node_modules and links are left out{query && ', and so is the text of files over 1 MB'}.
        </Notice>
      ) : (
        <div
          id="rows"
          className="rows"
          role="listbox"
          aria-label="Files"
          aria-activedescendant={activeRow}
          tabIndex={0}
          onKeyDown={onKeyDown}
        >
          {rows.map((row, index) => (
            <Row
              key={`${row.line} ${row.file.path}`}
              {...row}
              id={`row-${index}`}
              query={query}
              selected={index === current}
              onPick={() => select(index)}
            />
          ))}
        </div>
      )}
    </nav>
  )
}
