import { afterEach, beforeEach, expect, vi } from 'vitest'
import { z } from 'zod'
import type { WorkerOptions } from '../../host/workers/api/options.js'
import { contract, event, implement, method, type Peer, stream } from '../../shared/index.js'
import { createTestHost, type TestHost, type TestHostOptions } from '../../testing/index.js'

export const jobs = contract('jobs', {
  /** Runs until the test finishes it, or its caller leaves. Both give the id of the process. */
  hold: method({ input: z.string(), output: z.string(), progress: z.number() }),
  /** Ignores its signal. */
  stick: method({ input: z.string(), output: z.string() }),
  where: method({ output: z.string() }),
  count: stream({ input: z.number(), item: z.number() }),
  announce: method({ input: z.string() }),
  news: event(z.string()),
})

let hosts: TestHost[] = []

/** Runs the file on fake timers, and stops each test's hosts after it. */
export function withFakeTime(): void {
  beforeEach(() => void vi.useFakeTimers())
  afterEach(async () => {
    const stopped = Promise.all(hosts.map((host) => host.stop()))
    hosts = []
    await pass(30_000)
    await stopped
    vi.useRealTimers()
  })
}

export function newHost(options?: TestHostOptions): TestHost {
  const host = createTestHost(options)
  hosts.push(host)
  return host
}

/** Lets this much fake time pass, and every message arrive. */
export async function pass(ms = 0): Promise<void> {
  await vi.advanceTimersByTimeAsync(ms)
}

/** What a call has come to so far: 'pending', 'ok' or its error's code. */
export function track(promise: Promise<unknown>) {
  const tracked = { state: 'pending', value: undefined as unknown, message: '' }
  promise.then(
    (value) => Object.assign(tracked, { state: 'ok', value }),
    (error) => Object.assign(tracked, { state: error.code, message: error.message }),
  )
  return tracked
}

export function expectNothingOpen(...peers: Peer[]): void {
  for (const peer of peers) expect(peer.stats()).toMatchObject({ pending: 0, streams: 0, subscriptions: 0, queued: 0 })
}

export function jobsService() {
  const started: string[] = []
  const life: string[] = []
  const finishers = new Map<string, () => void>()
  const service = implement(jobs, ({ peer, emit, onStop }) => {
    const wait = (name: string, signal?: AbortSignal) =>
      new Promise<string>((resolve) => {
        started.push(name)
        finishers.set(name, () => resolve(peer.info.id))
        signal?.addEventListener('abort', () => resolve(peer.info.id))
      })
    life.push('start')
    onStop(() => life.push('stop'))
    return {
      hold: (name, call) => {
        call.progress(1)
        return wait(name, call.signal)
      },
      stick: (name) => wait(name),
      where: () => peer.info.id,
      *count(upTo) {
        for (let n = 0; n < upTo; n++) yield n
      },
      announce: (text) => emit.news(text),
    }
  })
  const finish = async (...names: string[]) => {
    for (const name of names) finishers.get(name)?.()
    await pass()
  }
  return { service, started, life, finish }
}

/** A started host with one worker that serves `jobs`, and a page that calls it. */
export async function withWorker(options: WorkerOptions = {}, hostOptions?: TestHostOptions) {
  const host = newHost(hostOptions)
  const { service, ...seen } = jobsService()
  const peers: Peer[] = []
  const worker = host.spawn((serve) => peers.push(serve(service)), { serves: [jobs], ...options })
  const exits: string[] = []
  const errors: Error[] = []
  worker.on('exit', ({ reason }) => exits.push(reason))
  worker.on('error', (error) => errors.push(error))
  await host.start()
  const page = host.connect({ name: 'page', call: [jobs] })
  await page.ready
  return { host, worker, page, api: page.use(jobs), peers, exits, errors, ...seen }
}
