import { describe, expect, test } from 'vitest'
import * as z from 'zod'
import { contract, implement, job } from '../../shared/index.js'
import { newHost, pass, track, withFakeTime } from '../helpers/workers.js'
import { record } from '../live/todos.js'
import { type ChatOptions, chat, chatApp, type Handling, hi, type Place, settled } from './chat.js'

withFakeTime()

const durableApp = (place: Place, options: ChatOptions = {}) =>
  chatApp(place, { ...options, job: { durable: true, ...options.job } })

async function sayAndSave({ say, job }: Handling, saved: string, lost: string) {
  say(saved)
  await job.checkpoint()
  say(lost)
  await pass()
}

describe.each(['main', 'worker', 'pool'] as const)('served in %s', (place) => {
  test.each(['stop', 'kill'] as const)('a run goes on from its checkpoint after a %s of the app', async (how) => {
    const first = await durableApp(place, { job: { concurrency: 1 } })
    for (const id of ['done', 'removed', 'cancelled', 'a', 'queued']) await settled(first.reply.start(hi, { id }))
    first.calls[0]?.finish('kept')
    await settled(first.reply.remove('removed'))
    await settled(first.reply.cancel('cancelled'))
    await sayAndSave(first.calls.at(-1) as Handling, 'saved', ' lost')
    const disk = how === 'kill' ? first.host.disk.copy() : first.host.disk
    await settled(first.host.stop())
    expect(first.calls.at(-1)?.job.signal.reason).toMatchObject({ code: 'PEER_GONE' })

    const { reply, calls, open } = await durableApp(place, { disk, job: { concurrency: 1 } })
    await pass()
    expect(calls).toMatchObject([
      { job: { id: 'a', resumed: true, state: { text: 'saved' }, context: { user: 'ada' } } },
    ])
    calls[0]?.finish()
    expect([await reply.result('a'), await reply.result('done')]).toEqual(['saved', 'kept'])
    await pass(3_600_000)
    expect(calls[1]?.job).toMatchObject({ id: 'queued', resumed: false })
    const statuses = (await reply.runs.get()).map(({ id, status }) => `${id} ${status}`)
    expect(statuses).toEqual(['done done', 'cancelled cancelled', 'a done', 'queued running'])
    expect(await open('bob').reply.runs.get()).toEqual([])
  })

  test('a full disk fails a start, a checkpoint and a remove, and loses nothing that was acknowledged', async () => {
    const { reply, calls, host } = await durableApp(place)
    await settled(reply.start(hi, { id: 'a' }))
    await sayAndSave(calls[0] as Handling, 'saved', ' lost')
    host.disk.isFull = true
    const full = { code: 'PERSIST_FAILED', message: expect.stringContaining('The test disk is full') }
    await expect(reply.start(hi, { id: 'b' })).rejects.toMatchObject(full)
    await expect(calls[0]?.job.checkpoint()).rejects.toMatchObject(full)
    await expect(reply.remove('a')).rejects.toMatchObject(full)
    expect(await reply.runs.get()).toMatchObject([{ id: 'a', status: 'running' }])
    await settled(host.stop())
    const next = await durableApp(place, { disk: host.disk })
    await pass()
    expect(next.calls).toMatchObject([{ job: { id: 'a', state: { text: 'saved' } } }])
    next.calls[0]?.finish()
    expect(await next.reply.result('a')).toBe('saved')
    host.disk.isFull = false
    await settled(next.host.stop())
    expect(await (await durableApp(place, { disk: host.disk })).reply.runs.get()).toMatchObject([{ status: 'done' }])
  })
})

describe.each(['worker', 'pool'] as const)('when its %s is killed', (place) => {
  test('a run goes on from its checkpoint, and its readers carry on', async () => {
    const { reply, calls, crash } = await durableApp(place)
    await settled(reply.start(hi, { id: 'a' }))
    await record(reply.for('a'))
    const result = track(reply.result('a'))
    await sayAndSave(calls[0] as Handling, 'saved', ' lost')
    await crash()
    await pass(2000)
    expect(reply.for('a').value).toMatchObject({ status: 'running', state: { text: 'saved' } })
    calls[1]?.say(' and more')
    calls[1]?.finish()
    await pass()
    expect([result.value, calls[1]?.job.resumed]).toEqual(['saved and more', true])
  })

  test('and stays down, the run waits for it', async () => {
    const { reply, calls, worker } = await durableApp(place)
    await settled(reply.start(hi, { id: 'a' }))
    const seen = await record(reply.for('a'))
    await settled(worker.kill())
    await pass(60_000)
    await settled(worker.restart())
    expect(seen.map((run) => run?.status)).not.toContain('failed')
    expect(calls[1]?.job).toMatchObject({ id: 'a', resumed: true })
  })
})

test.each([0, 1, 2])('the run that keeps crashing its worker stops at maxCrashes, as number %i of 3', async (place) => {
  const poison = contract('poison', { run: job({ input: z.boolean() }) })
  const tries: string[] = []
  const host = newHost()
  const service = implement(
    poison,
    {
      async run(crashes, { id }) {
        tries.push(id)
        await new Promise((resolve) => setTimeout(resolve, crashes ? 2000 : 600_000))
        if (crashes) host.crash(worker)
      },
    },
    { jobs: { run: { durable: true, maxCrashes: 3 } } },
  )
  const worker = host.spawn((serve) => serve(service), { serves: [poison] })
  await settled(host.start())
  const { run } = host.use(poison)
  const results = [0, 1, 2].map((at) => track(run.start(at === place, { id: `${at}` }).then(run.result)))
  await pass(700_000)
  expect(results.map(({ state }) => state)).toEqual([0, 1, 2].map((at) => (at === place ? 'PEER_GONE' : 'ok')))
  expect(results[place]?.message).toMatch(/3 crashes .* maxCrashes is 3/)
  expect(tries.filter((id) => id === `${place}`)).toHaveLength(3)
})

test("crashes of the app count towards maxCrashes, and quits and restarts don't", async () => {
  const job = { maxCrashes: 2 }
  let app = await durableApp('worker', { job })
  await settled(app.reply.start(hi, { id: 'a' }))
  for (const how of ['quit', 'quit', 'kill', 'quit', 'kill']) {
    await settled(app.worker.restart())
    expect(app.calls).toHaveLength(2)
    const disk = how === 'kill' ? app.host.disk.copy() : app.host.disk
    await settled(app.host.stop())
    app = await durableApp('worker', { job, disk })
    await pass()
  }
  await expect(app.reply.result('a')).rejects.toThrow(/2 crashes of the app/)
  expect(app.calls).toEqual([])
})

test('a handler can make a last checkpoint as the app quits, and what it then returns is no result', async () => {
  const { reply, calls, host } = await durableApp('worker', { limits: { quitDrainMs: 1000 } })
  await settled(reply.start({ prompt: 'deaf' }, { id: 'a' }))
  const stopped = host.stop()
  await pass()
  await sayAndSave(calls[0] as Handling, 'last words', '')
  calls[0]?.finish('cut short')
  await settled(stopped)
  const next = await durableApp('worker', { disk: host.disk })
  expect(await next.reply.for('a').get()).toMatchObject({ status: 'running', state: { text: 'last words' } })
  await pass()
  next.calls[0]?.finish()
})

test('a lazy worker wakes for its stored runs, which are authorized again', async () => {
  const first = await durableApp('worker')
  await settled(first.reply.start(hi, { id: 'ada' }))
  await settled(first.open('bob').reply.start(hi, { id: 'bob' }))
  await settled(first.host.stop())
  const { calls, open } = await durableApp('worker', {
    disk: first.host.disk,
    worker: { lazy: true },
    authorize: ({ action, context, run }) => action !== 'start' || (context.user === 'ada' && run?.id === 'ada'),
  })
  await pass()
  expect(calls.map(({ job }) => job.id)).toEqual(['ada'])
  await expect(open('bob').reply.result('bob')).rejects.toMatchObject({ code: 'FORBIDDEN', message: /not resumed/ })
})

test.each([
  ['an input', { input: z.object({ prompt: z.number() }) }],
  ['a state', { state: z.object({ text: z.string(), words: z.number() }) }],
])('a stored run with %s that no longer fits fails, stays, and lets the app start', async (part, changes) => {
  const first = await durableApp('main')
  for (const id of ['done', 'a']) await settled(first.reply.start(hi, { id }))
  first.calls[0]?.finish('kept')
  await sayAndSave(first.calls[1] as Handling, 'saved', '')
  await settled(first.host.stop())
  const { disk } = first.host

  const { input, state, output } = chat.reply
  const updated = contract('chat', { reply: job({ input, state, output, ...changes }) }, { context: chat.$context })
  const host = newHost({ disk })
  const jobs = { reply: { initial: { text: '', words: 0 }, durable: true } }
  void host.register(implement(updated, { reply: () => 'ran' }, { jobs }))
  await settled(host.start())
  const { reply } = host.use(updated, { context: { user: 'ada' } })
  const message = expect.stringContaining(`was stored with ${part} that no longer fits the contract`)
  await expect(reply.result('a')).rejects.toMatchObject({ code: 'JOB_OUTDATED', message })
  await pass(3_600_000)
  expect(await reply.runs.get()).toMatchObject([{ status: 'failed' }, { status: 'failed' }])
  await settled(host.stop())

  const earlier = await durableApp('main', { disk })
  expect(await earlier.reply.runs.get()).toMatchObject([
    { output: 'kept' },
    { status: 'failed', state: { text: 'saved' } },
  ])
  await earlier.reply.remove('a')
})

test('a stored input keeps what its schema made of it', async () => {
  let drawn = 0
  const input = z.object({ at: z.date(), n: z.number().default(() => ++drawn) })
  const count = contract('count', { run: job({ input }), twice: job({ input: z.number().transform((n) => n * 2) }) })
  const inputs: unknown[] = []
  const hold = (given: unknown) => new Promise(() => inputs.push(given))
  const jobs = { run: { durable: true }, twice: { durable: true } }
  const launch = async (disk?: ReturnType<typeof newHost>['disk']) => {
    const host = newHost({ disk })
    void host.register(implement(count, { run: hold, twice: hold }, { jobs }))
    await settled(host.start())
    return host
  }
  const host = await launch()
  await settled(host.use(count).run.start({ at: new Date(5) }))
  await settled(host.use(count).twice.start(2))
  await launch(host.disk.copy())
  await pass()
  expect(inputs.slice(2)).toEqual([{ at: new Date(5), n: 1 }, 4])
})

test('starts that are made together share commits, and bad input stores nothing', async () => {
  const { reply, host } = await durableApp('worker', { job: { concurrency: 1 } })
  await expect(reply.start({} as never)).rejects.toMatchObject({ code: 'BAD_PARAMS' })
  expect(host.disk.commits).toBe(0)
  await settled(Promise.all(Array.from({ length: 1000 }, () => reply.start(hi))))
  expect(host.disk.commits).toBeLessThan(20)
})
