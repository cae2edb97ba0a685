import { expect, test } from 'vitest'
import { covers } from '../../shared/contract/pattern.js'
import { RetainedIndex } from './retained-index.js'

const sequences = (parts: string[], most: number): string[][] =>
  most === 0 ? [] : parts.flatMap((part) => [[part], ...sequences(parts, most - 1).map((rest) => [part, ...rest])])

test('it finds what a scan would, in the same order, also after removals', () => {
  const index = new RetainedIndex()
  const all = sequences(['a', 'b'], 6).map((parts) => ({ parts }))
  for (const topic of all) index.add(topic)
  for (const topic of all.filter((_, n) => n % 3 === 0)) index.delete(topic)
  const kept = all.filter((_, n) => n % 3 !== 0)
  for (const pattern of sequences(['a', 'b', '*', '**'], 5).filter((parts) => parts.join().includes('*')))
    expect(index.matching(pattern), pattern.join('.')).toEqual(kept.filter(({ parts }) => covers(pattern, parts)))
})

test.each([
  ['doc.7.*', 1],
  ['doc.*.title', 1],
  ['*.7.body', 1],
  ['**.title', 1],
  ['user.**', 1],
  ['doc.*', 0],
  ['*.*', 1],
  ['nothing.**', 0],
])('%s looks at little more than its matches among 10,000 topics', (pattern, matches) => {
  const index = new RetainedIndex()
  let reads = 0
  const names = [...Array.from({ length: 10_000 }, (_, n) => `doc.${n}.body`), 'doc.x.title', 'user.name']
  for (const name of names) {
    index.add({
      get parts() {
        reads++
        return name.split('.')
      },
    })
  }
  reads = 0
  expect(index.matching(pattern.split('.'))).toHaveLength(matches)
  expect(reads).toBeLessThanOrEqual(1)
})
