import { contract, implement, job } from 'portbus'
import * as z from 'zod'
import { journal } from './journal.js'

/** The same jobs run at every site. */
export const tasksAt = (site: string) =>
  contract(
    `tasks-${site}`,
    {
      /** Writes its words, and then waits to be told before it writes them again. */
      write: job({
        input: z.object({ key: z.string(), words: z.array(z.string()) }),
        state: z.object({ text: z.string() }),
        output: z.object({ text: z.string(), at: z.date() }),
        errors: { EMPTY: z.object({ key: z.string() }) },
      }),
    },
    { context: z.object({ user: z.string() }).optional() },
  )

export const tasksService = (site: string) =>
  implement(
    tasksAt(site),
    ({ use }) => ({
      async write({ key, words }, job) {
        if (words.length === 0) job.fail('EMPTY', { key })
        const write = () => words.forEach((word) => void job.set(({ text }) => ({ text: text + word })))
        const note = (entry) => use(journal).add({ key, entry })
        write()
        await note(job.resumed ? 'resumed' : 'began')
        await job
          .use(journal)
          .read({ key: `${key}:go`, count: 1 })
          .catch(() => note(job.signal.reason.code))
        write()
        return { text: job.state.text, at: new Date(5) }
      },
    }),
    { jobs: { write: { initial: { text: '' }, concurrency: 2 } } },
  )
