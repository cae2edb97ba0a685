import { contract, job, method, stream } from 'portbus'
import * as z from 'zod'

const Count = z.number()
const Progress = z.object({ done: z.number() })

export const work = contract('work', {
  /** Both give this many tokens, once main lets them. */
  reply: job({ input: Count, state: z.object({ text: z.string() }) }),
  tokens: stream({ input: Count, item: z.string() }),
  /** These run until they are removed. */
  base: job({ input: z.string(), state: Progress }),
  tenfold: job({ input: z.string(), state: Progress }),
  stored: job({ input: z.string(), state: Progress }),
  /** Changes the state of a run. */
  advance: method({ input: z.string() }),
})

export type Table = 'base' | 'tenfold' | 'stored'

const WORDS = ['The', ' quick', ' brown', ' fox', ' jumps', ' over', ' a', ' lazy', ' dog', '.\n']

export function tokenAt(index: number): string {
  return WORDS[index % WORDS.length] as string
}
