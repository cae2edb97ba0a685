import { setTimeout as delay } from 'node:timers/promises'
import type { Task } from '../shared/contracts.js'

const WORD_MS = 200

/** Stands in for a language model, so that the example needs no network: one sentence, a word at a time. */
export async function* writeAbout({ title, done }: Task, signal: AbortSignal): AsyncIterable<string> {
  const sentence = done
    ? `“${title}” is done, and needs nothing more from the team.`
    : `“${title}” is still open, so it carries over to next week.`
  for (const word of sentence.split(/(?= )/)) {
    await delay(WORD_MS, undefined, { signal })
    yield word
  }
}
