import { readFile } from 'node:fs/promises'
import { type Entry, type Hit, MAX_TEXT_BYTES } from '../shared/contracts.js'

const LEAD_IN = 24
const EXCERPT = 160

/** UTF-8, or UTF-16 where a byte order mark says so. A binary file has no text. */
function textOf(bytes: Buffer): string {
  const mark = bytes.toString('hex', 0, 2)
  const text = new TextDecoder(mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8').decode(bytes)
  return text.includes('\0') ? '' : text
}

/** The lines of a file that match, each cut down to the part around its first match. */
export async function matchingLines(file: Entry, pattern: RegExp): Promise<Hit['lines']> {
  const text = file.size > MAX_TEXT_BYTES ? '' : await readFile(file.path).then(textOf, () => '')
  if (!pattern.test(text)) return []

  return text.split(/\r\n?|\n/).flatMap((line, index) => {
    const at = line.search(pattern)
    if (at < 0) return []
    const start = Math.max(0, at - LEAD_IN)
    const ellipsis = line.slice(0, start).trim() ? '…' : ''
    // The cut may have gone through an emoji.
    const excerpt = line.slice(start, start + EXCERPT).replace(/\p{Surrogate}/gu, '')
    return { number: index + 1, text: ellipsis + excerpt.trimStart() }
  })
}
