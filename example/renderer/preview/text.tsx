import { type ReactNode, useEffect, useRef } from 'react'
import { Marked } from '../ui/marked.js'

/** Numbered lines, scrolled to the current one. */
export function Text({ text, line = 0, query }: { text: string; line?: number; query: string }): ReactNode {
  const current = useRef<HTMLSpanElement>(null)
  useEffect(() => {
    if (line > 0) current.current?.scrollIntoView({ block: 'center' })
  }, [line])

  const lines = text.replace(/\r\n?/g, '\n').split(/(?<=\n)/)
  const part = (from: number, to?: number): ReactNode => <Marked text={lines.slice(from, to).join('')} query={query} />

  return (
    <div className="text">
      <pre className="numbers" aria-hidden>
        {lines.map((_, index) => index + 1).join('\n')}
      </pre>
      <pre>
        {line > 0 && part(0, line - 1)}
        {line > 0 && (
          <span className="current" ref={current}>
            {part(line - 1, line)}
          </span>
        )}
        {part(line)}
      </pre>
    </div>
  )
}
