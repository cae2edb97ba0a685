import { contract, implement, type JobCall, job } from 'portbus'
import * as z from 'zod'

const count = job({ input: z.number(), state: z.array(z.number()), output: z.array(z.number()) })

/** Each run counts up to its input, from where it is. */
export const errands = contract('errands', { plain: count, durable: count })

const running = new Set<string>()

async function countTo(last: number, job: JobCall<number[]>) {
  const key = `${(job as { name?: string }).name} ${job.id}`
  if (running.has(key)) throw new Error(`${key} has two handlers.`)
  running.add(key)
  try {
    for (let at = job.state.length; at < last && !job.signal.aborted; at++) {
      await new Promise((resolve) => setTimeout(resolve, 5))
      job.set((counted) => [...counted, at])
      if (at % 4 === 3) await job.checkpoint()
    }
    return job.state
  } finally {
    running.delete(key)
  }
}

export const errandsService = implement(
  errands,
  { plain: countTo, durable: countTo },
  { jobs: { plain: { initial: [] }, durable: { initial: [], durable: true, maxCrashes: Infinity } } },
)
