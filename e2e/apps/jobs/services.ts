import { implement } from 'portbus'
import { chatAt, exportsAt, gates, words } from './contracts.js'

export const gatesService = implement(gates, () => {
  const calls = new Map<string, boolean[]>()
  const all = new Map<string, PromiseWithResolvers<void>>()
  const gateOf = (id: string) => all.get(id) ?? all.set(id, Promise.withResolvers()).get(id)
  return {
    began: ({ id, resumed }) => void calls.set(id, [...(calls.get(id) ?? []), resumed]),
    wait: (id, { signal }) =>
      Promise.race([gateOf(id).promise, new Promise((resolve) => signal.addEventListener('abort', resolve))]),
    open: (id) => gateOf(id).resolve(),
    calls: (id) => calls.get(id) ?? [],
  }
})

export const chatService = (place: string) =>
  implement(
    chatAt(place),
    {
      async reply(count, { id, resumed, use, set }) {
        await use(gates).began({ id, resumed })
        for (let word = 0; word < count; word++) {
          if (word === count / 2) await use(gates).wait(id)
          set(({ text }) => ({ text: text + words(word, word + 1) }))
          if (word % 10 === 0) await new Promise((resolve) => setTimeout(resolve))
        }
        return count
      },
    },
    { jobs: { reply: { initial: { text: '' } } } },
  )

export const exportsService = (place: string) =>
  implement(
    exportsAt(place),
    {
      async run({ steps, crashes }, job) {
        const { id, resumed } = job
        await job.use(gates).began({ id, resumed })
        for (let step = job.state.done.length; step < steps; step++) {
          job.set(({ done }) => ({ done: [...done, step] }))
          // This step is shown, and is in no checkpoint.
          if (step === steps / 2) await job.use(gates).wait(id)
          if (step === steps / 2 && crashes) process.kill(process.pid, 'SIGKILL')
          await job.checkpoint()
        }
        return job.state.done
      },
      spin(ms, { set }) {
        for (const end = performance.now() + ms; performance.now() < end; ) set((count) => count + 1)
      },
    },
    { jobs: { run: { initial: { done: [] }, durable: true }, spin: { initial: 0 } } },
  )
