import * as z from 'zod'
import type { WorkerOptions } from '../../host/workers/api/options.js'
import type { JobOptions } from '../../shared/contract/job.js'
import { contract, implement, type JobCall, job, method } from '../../shared/index.js'
import type { ServiceOptions } from '../../shared/peer/api.js'
import type { TestHostOptions } from '../../testing/index.js'
import { newHost, pass } from '../helpers/workers.js'

export const chat = contract(
  'chat',
  {
    reply: job({
      input: z.object({ prompt: z.string(), room: z.string().default('lobby') }),
      state: z.object({ text: z.string() }),
      output: z.string(),
      errors: { REFUSED: z.object({ why: z.string() }) },
    }),
    ping: method(),
  },
  { context: z.object({ user: z.string() }) },
)

export const PLACES = ['main', 'worker', 'pool', 'window'] as const
export type Place = (typeof PLACES)[number]

/** One call of the handler, which goes on until the test ends it. */
export interface Handling {
  job: JobCall<{ text: string }, typeof chat.reply.errors, { user: string }>
  prompt: string
  say(text: string): void
  finish(output?: unknown): void
  fail(error: unknown): void
}

export interface ChatOptions extends TestHostOptions {
  job?: Partial<JobOptions<{ text: string }>>
  authorize?: ServiceOptions<typeof chat>['authorize']
  worker?: WorkerOptions
}

/** A handler whose prompt is 'deaf' ignores its signal. */
export function chatService({ job: options, authorize }: ChatOptions = {}) {
  const calls: Handling[] = []
  const service = implement(
    chat,
    {
      ping: () => {},
      reply: ({ prompt }, job) =>
        new Promise<string>((resolve, fail) => {
          const say = (more: string) => job.set(({ text }) => ({ text: text + more }))
          calls.push({ job, prompt, say, fail, finish: (output = job.state.text) => resolve(output as string) })
          if (prompt !== 'deaf') job.signal.addEventListener('abort', () => fail(job.signal.reason))
        }),
    },
    { jobs: { reply: { initial: { text: '' }, ...options } }, authorize },
  )
  return { service, calls }
}

/** The service in one place, on fake time, with a window for Ada. */
export async function chatApp(place: Place, options: ChatOptions = {}) {
  const { job: _job, authorize: _authorize, worker: spawning, ...hostOptions } = options
  const host = newHost(hostOptions)
  const { service, calls } = chatService(options)
  const size = place === 'pool' ? { size: 2, concurrency: 2 } : {}
  const isSpawned = place === 'worker' || place === 'pool'
  const worker = isSpawned ? host.spawn((serve) => serve(service), { serves: [chat], ...size, ...spawning }) : undefined
  const owner = place === 'window' ? host.connect({ serve: [chat] }) : undefined
  const registered = isSpawned ? undefined : (owner ?? host).register(service)
  await settled(host.start())
  const open = (user: string) => {
    const page = host.connect({ call: [chat], context: { user } })
    return { page, reply: page.use(chat).reply }
  }
  /** Kills the service's processes, or reloads its page. */
  const crash = async () => {
    if (worker) host.crash(worker)
    else void owner?.reload().register(service)
    await pass()
  }
  return {
    host,
    calls,
    service,
    open,
    crash,
    owner,
    worker: worker as NonNullable<typeof worker>,
    unregister: await registered,
    ...open('ada'),
  }
}

/** Awaits something that needs no time to pass, and then whatever it has set off. */
export async function settled<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => {})
  await pass()
  await promise.catch(() => {})
  await pass()
  return promise
}

export const hi = { prompt: 'hi' }
