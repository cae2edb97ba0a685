import type { ReactNode } from 'react'
import type { Entry, Hit } from '../../shared/contracts.js'
import { bytes } from '../ui/format.js'
import { Marked } from '../ui/marked.js'

/** A file, or with `line` one of its matching lines. */
interface RowData {
  file: Entry
  line?: number
  text: string
}

export function rowsOf(hits: readonly Hit[]): RowData[] {
  return hits.flatMap(({ lines, ...file }) => [
    { file, text: file.name },
    ...lines.map(({ number, text }) => ({ file, line: number, text })),
  ])
}

function reveal(row: HTMLElement | null): void {
  row?.scrollIntoView({ block: 'nearest' })
}

interface RowProps extends RowData {
  id: string
  query: string
  selected: boolean
  onPick(): void
}

export function Row({ file, line, text, id, query, selected, onPick }: RowProps): ReactNode {
  return (
    // biome-ignore lint/a11y/useFocusableInteractive: the list keeps the focus, and names its active row
    <div
      id={id}
      ref={selected ? reveal : undefined}
      className={line ? 'row line' : 'row'}
      role="option"
      aria-selected={selected}
      onPointerDown={onPick}
    >
      {line && <small className="quiet">{line}</small>}
      <span className="clip grow" title={text}>
        <Marked text={text} query={query} />
      </span>
      {!line && <small className="quiet">{bytes(file.size)}</small>}
    </div>
  )
}
