/** `end` is the last byte, as in HTTP. */
export interface Range {
  readonly start: number
  readonly end: number
}

/** The one range that a header asks for. Any other header is ignored, as HTTP allows, and the whole file is sent. */
export function rangeOf(header: string | null, size: number): Range | 'unsatisfiable' | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(header ?? '') ?? []
  if (!first && !last) return undefined
  if (first && last && Number(last) < Number(first)) return undefined
  const start = first ? Number(first) : Math.max(0, size - Number(last))
  const end = first && last ? Math.min(Number(last), size - 1) : size - 1
  return start < size ? { start, end } : 'unsatisfiable'
}
