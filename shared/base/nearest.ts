const LONGEST_COMPARED = 100

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, column) => column)
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1]
    for (let j = 0; j < b.length; j++) {
      const replace = (row[j] as number) + (a[i] === b[j] ? 0 : 1)
      next.push(Math.min(replace, (row[j + 1] as number) + 1, (next[j] as number) + 1))
    }
    row = next
  }
  return row[b.length] as number
}

/** A sentence that offers the closest of `names`, with a space in front, or '' if none is under `edits` away. */
export function didYouMean(
  name: string,
  names: Iterable<string>,
  edits: number = Math.max(3, name.length / 2),
): string {
  if (name.length > LONGEST_COMPARED) return ''
  let best: string | undefined
  let bestDistance = edits
  for (const candidate of names) {
    if (candidate === name || Math.abs(candidate.length - name.length) >= bestDistance) continue
    const distance = editDistance(name.toLowerCase(), candidate.toLowerCase())
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance]
  }
  return best === undefined ? '' : ` Did you mean "${best}"?`
}
