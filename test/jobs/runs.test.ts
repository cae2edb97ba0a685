import { describe, expect, test } from 'vitest'
import * as z from 'zod'
import { contract, implement, job, method } from '../../shared/index.js'
import { mock } from '../../testing/index.js'
import { expectNothingOpen, newHost, pass, track, withFakeTime } from '../helpers/workers.js'
import { bytesTo, record } from '../live/todos.js'
import { chat, chatApp, type Handling, hi, PLACES, settled } from './chat.js'

withFakeTime()

describe.each(PLACES)('served in %s', (place) => {
  test('a run outlives its window, and another window sees all of it', async () => {
    const { reply, page, open, calls } = await chatApp(place)
    const id = await settled(reply.start(hi))
    const [run] = calls as [Handling]
    expect(run.job).toMatchObject({ id, resumed: false, context: { user: 'ada' }, peer: { name: page.name } })
    run.say('Hello')
    page.close()
    const other = open('ada')
    const seen = await record(other.reply.for(id))
    run.say(', world')
    await pass()
    const result = track(other.reply.result(id))
    await pass(120_000)
    expect(result.state).toBe('pending')
    run.finish()
    await pass()
    expect(result.value).toBe('Hello, world')
    const input = { prompt: 'hi', room: 'lobby' }
    const state = { text: 'Hello, world' }
    expect(seen.at(-1)).toEqual({ id, input, status: 'done', state, output: state.text, startedAt: expect.any(Number) })
    expect(seen.at(-1)?.input).toBe(seen[0]?.input)
    expect([calls.length, run.job.signal.aborted]).toEqual([1, false])
    seen.off()
    await pass()
    expectNothingOpen(other.page)
  })

  test('a start and a cancel take effect though their window closes while they are authorized', async () => {
    const authorize = () => new Promise<boolean>((resolve) => setTimeout(resolve, 10, true))
    const { reply, page, open } = await chatApp(place, { authorize })
    void reply.start(hi, { id: 'old' })
    await pass(10)
    for (const call of [reply.start(hi, { id: 'new' }), reply.cancel('old')]) call.catch(() => {})
    await pass()
    page.reload()
    await pass(10)
    const runs = track(open('ada').reply.runs.get())
    await pass(10)
    expect(runs.value).toMatchObject([{ status: 'cancelled' }, { status: 'running' }])
  })

  test("each call resolves with its change in the caller's mirrors", async () => {
    const { reply, calls } = await chatApp(place)
    const one = reply.for('a')
    await Promise.all([record(one), record(reply.runs)])
    const shown = () => [one.value?.status, reply.runs.value?.map(({ status }) => status)]
    expect([one.value, reply.runs.value]).toEqual([null, []])
    await reply.start(hi, { id: 'a' })
    expect(shown()).toEqual(['running', ['running']])
    await pass()
    await reply.cancel('a')
    expect(shown()).toEqual(['cancelled', ['cancelled']])
    await settled(reply.start(hi, { id: 'a' }))
    const result = reply.result('a')
    calls[1]?.finish()
    await result
    expect(shown()).toEqual(['done', ['done']])
    await reply.remove('a')
    expect([one.value, reply.runs.value]).toEqual([null, []])
  })

  test('starting an id joins it, conflicts with it, or replaces it once it has ended', async () => {
    const { reply, open, calls } = await chatApp(place)
    const same = { room: 'lobby', prompt: 'hi' }
    await settled(Promise.all([reply.start(hi, { id: 'a' }), open('ada').reply.start(same, { id: 'a' })]))
    await expect(reply.start({ prompt: 'other' }, { id: 'a' })).rejects.toMatchObject({ code: 'CONFLICT' })
    await expect(open('bob').reply.start(hi, { id: 'a' })).rejects.toMatchObject({ code: 'CONFLICT' })
    expect(calls).toHaveLength(1)
    calls[0]?.say('old')
    calls[0]?.finish()
    await reply.result('a')
    await settled(reply.start({ prompt: 'other' }, { id: 'a' }))
    expect(calls[1]?.job).toMatchObject({ state: { text: '' }, resumed: false })
  })

  test('a resumed run waits for the cancelled handler, and goes on from the state that was shown', async () => {
    const { reply, calls } = await chatApp(place)
    const deaf = { prompt: 'deaf' }
    await settled(reply.start(deaf, { id: 'a' }))
    calls[0]?.say('so far')
    await pass()
    const result = track(reply.result('a'))
    await settled(Promise.all([reply.cancel('a'), reply.start(deaf, { id: 'a', resume: true })]))
    expect([result.state, calls.length, calls[0]?.job.signal.reason]).toMatchObject([
      'CANCELLED',
      1,
      { code: 'CANCELLED' },
    ])
    calls[0]?.say(' too late')
    await expect(calls[0]?.job.checkpoint()).rejects.toMatchObject({ code: 'CANCELLED' })
    expect(await reply.for('a').get()).toMatchObject({ status: 'queued', state: { text: 'so far' } })
    calls[0]?.finish('stale')
    await pass()
    expect(calls[1]?.job).toMatchObject({ state: { text: 'so far' }, resumed: true })
    calls[1]?.finish()
    expect(await reply.result('a')).toBe('so far')
  })

  test('concurrency queues runs in order, and a queued one can be cancelled', async () => {
    const { reply, calls } = await chatApp(place, { job: { concurrency: 2 } })
    await settled(Promise.all(['a', 'b', 'c', 'd', 'e'].map((id) => reply.start(hi, { id }))))
    await reply.cancel('c')
    calls.find(({ job }) => job.id === 'b')?.finish()
    await pass()
    const statuses = (await reply.runs.get()).map(({ id, status }) => `${id} ${status}`)
    expect(statuses).toEqual(['a running', 'b done', 'c cancelled', 'd running', 'e queued'])
    expect(calls).toHaveLength(3)
  })

  test('a throw, a bad output and a declared error each fail the run', async () => {
    const { reply, calls, host } = await chatApp(place, { packaged: true })
    for (const id of ['thrown', 'bad', 'declared']) await settled(reply.start(hi, { id }))
    const [thrown, bad, declared] = calls as [Handling, Handling, Handling]
    expect(() => bad.job.set({ text: 1 as never })).toThrow(/Bad value for chat.reply/)
    thrown.fail(new Error('The model is down.', { cause: new Error('a secret') }))
    bad.finish(7)
    try {
      declared.job.fail('REFUSED', { why: 'rude', extra: 1 } as never)
    } catch (error) {
      declared.fail(error)
    }
    const errors = await Promise.all(
      ['thrown', 'bad', 'declared'].map((id) => reply.result(id).catch((error) => error)),
    )
    expect(errors.map(({ code }) => code)).toEqual(['INTERNAL_ERROR', 'BAD_RESULT', 'REFUSED'])
    expect(errors[2].data).toEqual({ why: 'rude' })
    const shown = (await reply.runs.get()).map(({ error }) => error)
    expect(shown.map((error) => error?.code)).toEqual(errors.map(({ code }) => code))
    for (const error of [errors[0], shown[0]]) {
      expect(error.message).toBe('The model is down.')
      expect(`${error.stack} ${error.cause?.stack} ${error.cause?.cause?.message}`).not.toMatch(/runs\.test|secret/)
    }
    expect(host.logs.filter(({ text }) => text.includes('"thrown" of chat.reply failed'))).toHaveLength(1)
  })

  test('bad input and a bad id are refused, and leave no run', async () => {
    const { reply, calls } = await chatApp(place)
    await expect(reply.start({ prompt: 1 as never })).rejects.toMatchObject({ code: 'BAD_PARAMS' })
    for (const id of ['', 'x'.repeat(513), 7 as never, '\ud800'])
      await expect(reply.start(hi, { id })).rejects.toThrow(/can't be a run's id/)
    for (const action of [reply.result, reply.cancel, reply.remove])
      await expect(action('none')).rejects.toMatchObject({ code: 'JOB_NOT_FOUND' })
    expect([await reply.runs.get(), calls]).toEqual([[], []])
  })

  test('removing a running run cancels it, and an ended one goes by itself', async () => {
    const { reply, calls } = await chatApp(place, { limits: { keepRunsMs: 60_000 } })
    for (const id of ['a', 'b', 'c']) await settled(reply.start(hi, { id }))
    const result = track(reply.result('a'))
    await settled(reply.remove('a'))
    expect([result.state, calls[0]?.job.signal.aborted]).toEqual(['CANCELLED', true])
    calls[1]?.finish()
    await pass(59_000)
    expect(await reply.runs.get()).toHaveLength(2)
    await pass(2000)
    expect(await reply.runs.get()).toMatchObject([{ id: 'c' }])
  })

  test("without authorize, another context's run isn't there", async () => {
    const { reply, open, calls, page } = await chatApp(place)
    const bob = open('bob').reply
    await settled(reply.start(hi, { id: 'a' }))
    expect([await bob.for('a').get(), await bob.runs.get()]).toEqual([null, []])
    for (const action of [bob.result, bob.cancel, bob.remove])
      await expect(action('a')).rejects.toMatchObject({ code: 'JOB_NOT_FOUND' })
    await Promise.all([record(reply.runs), record(reply.for('a'))])
    const result = track(reply.result('a'))
    await pass()
    await settled(page.setContext({ user: 'bob' }))
    expect([reply.runs.value, reply.for('a').value, result.state]).toEqual([[], null, 'JOB_NOT_FOUND'])
    expect(calls[0]?.job.context).toEqual({ user: 'ada' })
    calls[0]?.finish()
    await pass()
    await expect(bob.start(hi, { id: 'a', resume: true })).rejects.toMatchObject({ code: 'FORBIDDEN' })
    await settled(page.setContext(undefined))
    expect([reply.runs.value, reply.runs.error?.code]).toEqual([undefined, 'FORBIDDEN'])
    await settled(page.setContext({ user: 'ada' }))
    expect(reply.runs.value).toHaveLength(1)
  })

  test.each(['sync', 'async'])('a %s authorize decides each action, row by row', async (mode) => {
    const asked: string[] = []
    const { reply, open, calls } = await chatApp(place, {
      authorize(call) {
        if (call.method !== 'reply') return true
        asked.push(`${call.context.user} ${call.action} ${call.run?.id} of ${call.run?.context.user}`)
        const isOwn = call.run?.context.user === call.context.user
        const answer = isOwn || (call.action === 'subscribe' && call.params.room === 'lobby')
        return mode === 'sync' ? answer : new Promise((resolve) => process.nextTick(resolve, answer))
      },
    })
    const bob = open('bob').reply
    await record(bob.runs)
    const hidden = bob.for('private')
    await record(hidden)
    await settled(reply.start(hi, { id: 'public' }))
    await settled(reply.start({ prompt: 'hi', room: 'den' }, { id: 'private' }))
    for (const { say } of calls) say('more')
    await pass()
    expect(bob.runs.value).toMatchObject([{ id: 'public', state: { text: 'more' } }])
    expect([hidden.value, hidden.error?.code]).toEqual([undefined, 'FORBIDDEN'])
    expect(asked.filter((line) => line === 'bob subscribe public of ada')).toHaveLength(1)
    const forbidden = { code: 'FORBIDDEN' }
    await expect(bob.result('private')).rejects.toMatchObject(forbidden)
    for (const action of [bob.cancel, bob.remove]) await expect(action('public')).rejects.toMatchObject(forbidden)
    calls[0]?.finish()
    expect(await bob.result('public')).toBe('more')
    await expect(bob.start(hi, { id: 'public' })).rejects.toMatchObject(forbidden)
    expect(asked.slice(-2)).toEqual(['bob start public of bob', 'bob remove public of ada'])
    await reply.remove('private')
    await bob.start(hi, { id: 'private' })
    expect([hidden.value?.status, bob.runs.value?.length]).toEqual(['running', 2])
  })
})

describe.each(['worker', 'pool', 'window'] as const)('when its %s goes', (place) => {
  test('a running run fails with PEER_GONE, and a queued one begins once the service is back', async () => {
    const { reply, calls, crash } = await chatApp(place, { job: { concurrency: 1 } })
    for (const id of ['a', 'b']) await settled(reply.start(hi, { id }))
    await record(reply.for('a'))
    const results = ['a', 'b'].map((id) => track(reply.result(id)))
    calls[0]?.say('half')
    await pass()
    await crash()
    await pass(2000)
    expect(reply.for('a').value).toMatchObject({
      status: 'failed',
      state: { text: 'half' },
      error: { code: 'PEER_GONE' },
    })
    calls[1]?.finish('whole')
    await pass()
    expect(results).toMatchObject([{ state: 'PEER_GONE' }, { value: 'whole' }])
    expect(calls.map(({ job }) => job.id)).toEqual(['a', 'b'])
  })

  test('for good, its runs are still seen to fail', async () => {
    const { reply, worker, owner } = await chatApp(place, { job: { concurrency: 1 } })
    for (const id of ['a', 'b']) await settled(reply.start(hi, { id }))
    await Promise.all([record(reply.for('a')), record(reply.runs)])
    const results = ['a', 'b'].map((id) => track(reply.result(id)))
    await pass()
    void (owner ? owner.close() : worker.kill())
    await pass(1000)
    const failed = { status: 'failed', error: { code: 'PEER_GONE' } }
    expect([reply.for('a').value, reply.runs.value]).toMatchObject([failed, [failed, failed]])
    expect(results.map(({ state }) => state)).toEqual(['PEER_GONE', 'PEER_GONE'])
  })
})

test.each(['main', 'worker', 'pool'] as const)(
  'a stop in %s tells the handler, and waits for no timer',
  async (place) => {
    const { reply, calls, worker, unregister } = await chatApp(place)
    await settled(reply.start(hi, { id: 'a' }))
    await record(reply.for('a'))
    const result = track(reply.result('a'))
    await pass()
    await settled(unregister?.() ?? worker.stop())
    expect(calls[0]?.job.signal.reason).toMatchObject({ code: 'PEER_GONE' })
    expect([result.state, reply.for('a').value?.status]).toEqual(['PEER_GONE', 'failed'])
  },
)

test('start has been answered before a handler can keep the thread', async () => {
  const work = contract('work', { spin: job() })
  const open: number[] = []
  const host = newHost()
  const worker = host.spawn(
    (serve) => {
      const peer = serve(implement(work, { spin: () => void open.push(peer.endpoint.server.requests().length) }))
    },
    { serves: [work] },
  )
  await settled(host.start())
  host.setLatency(worker, 5)
  void host.use(work).spin.start()
  await pass(100)
  expect(open).toEqual([0])
})

test('a running job keeps its worker awake, and its ended run outlasts the sleep', async () => {
  const { reply, calls, worker } = await chatApp('worker', { worker: { idleMs: 1000 } })
  await settled(reply.start(hi, { id: 'a' }))
  await pass(60_000)
  expect(worker.stats().state).toBe('running')
  calls[0]?.finish('kept')
  await pass(10_000)
  expect(worker.stats().state).toBe('asleep')
  expect(await settled(reply.result('a'))).toBe('kept')
})

test('a silent worker is not hung while it has a run, and is once that has been cancelled', async () => {
  const { reply, host, worker } = await chatApp('worker')
  const exits: string[] = []
  worker.on('exit', ({ reason }) => exits.push(reason))
  await settled(reply.start({ prompt: 'deaf' }, { id: 'a' }))
  host.setLatency(worker, Infinity)
  await pass(120_000)
  expect(exits).toEqual([])
  host.setLatency(worker, 0)
  await settled(reply.cancel('a'))
  host.setLatency(worker, Infinity)
  await pass(40_000)
  expect(exits[0]).toBe('hung')
})

test('a run holds a slot of its pool, which start and cancel do without', async () => {
  const { reply, page, calls, worker } = await chatApp('pool', { worker: { size: 1, concurrency: 1 } })
  for (const id of ['a', 'b']) await settled(reply.start({ prompt: id === 'a' ? 'deaf' : 'hi' }, { id }))
  const ping = track(page.use(chat).ping())
  await pass()
  expect([ping.state, calls.length, worker.stats().running]).toEqual(['pending', 1, 1])
  const [pid] = worker.pids
  await reply.cancel('a')
  await pass(8000)
  expect(worker.pids).not.toContain(pid)
  expect([ping.state, calls.length]).toEqual(['ok', 2])
})

test('a pool grows for its runs, and a paused worker begins none', async () => {
  const { reply, calls, worker } = await chatApp('pool', { worker: { size: { min: 1, max: 3 }, concurrency: 1 } })
  await settled(worker.pause())
  await settled(Promise.all([1, 2, 3, 4].map(() => reply.start(hi))))
  expect(calls).toHaveLength(0)
  await settled(worker.resume())
  expect([calls.length, worker.pids.length]).toEqual([3, 3])
})

test('job.use carries the context of whoever started the run, and ends with a cancel', async () => {
  const who = contract('who', { am: method({ output: z.string() }), wait: method() }, { context: chat.$context })
  const { reply, host, calls, page } = await chatApp('worker', { worker: { call: [who] } })
  await host.register(implement(who, { am: (_, call) => `${call.context?.user}`, wait: () => new Promise(() => {}) }))
  await settled(reply.start(hi, { id: 'a' }))
  const other = host.use(chat, { context: { user: 'ada' } }).reply
  await settled(page.setContext({ user: 'bob' }))
  const api = (calls[0] as Handling).job.use(who)
  expect(await api.am()).toBe('ada')
  const waiting = track(api.wait())
  await settled(other.cancel('a'))
  expect(waiting.state).toBe('CANCELLED')
})

test.each(['main', 'window'] as const)('schemas that transform run once, in %s', async (place) => {
  const twice = z.number().transform((count) => `${count * 2}`)
  const math = contract('math', { run: job({ input: twice, output: twice }), bare: job() })
  const host = newHost()
  const owner = place === 'main' ? host : host.connect({ serve: [math] })
  void owner.register(implement(math, { run: (text) => text.length, bare: () => {} }))
  await settled(host.start())
  const { run, bare } = host.connect({ call: [math] }).use(math)
  expect(await run.result(await run.start(50))).toBe('6')
  expect(await run.runs.get()).toMatchObject([{ input: '100', output: '6' }])
  expect(await bare.result(await bare.start())).toBeUndefined()
})

test('a token, or a change to one run of many, sends only that', async () => {
  const { reply, calls, page } = await chatApp('main')
  await settled(Promise.all(Array.from({ length: 500 }, () => reply.start(hi))))
  calls[250]?.say('x'.repeat(50_000))
  await record(reply.runs)
  await pass()
  const bytes = bytesTo(page)
  calls[250]?.say('y')
  await pass()
  expect(reply.runs.value?.[250]?.state.text).toHaveLength(50_001)
  expect(bytes()).toBeLessThan(400)
})

test.each(['main', 'worker'] as const)(
  'a flood of changes to a long text is paced, and none is lost, in %s',
  async (place) => {
    const { reply, calls } = await chatApp(place)
    const run = reply.for(await settled(reply.start(hi)))
    const seen = await record(run)
    const [{ say }] = calls as [Handling]
    say('x'.repeat(200_000))
    const flood = async () => {
      for (let token = 0; token < 200; token++) await settled(Promise.resolve(say('y')))
    }
    await flood()
    expect(seen.length).toBeLessThan(40)
    expect((await run.get())?.state.text).toHaveLength(200_200)
    await flood()
    await pass(50)
    expect(run.value?.state.text).toHaveLength(200_400)
  },
)

test('a job can be stubbed and mocked in the test host', async () => {
  const { reply, host, calls } = await chatApp('worker', { job: { durable: true } })
  await host.stub(chat, {
    async reply({ prompt }, job) {
      job.set({ text: prompt })
      await job.checkpoint()
      if (prompt === 'rude') job.fail('REFUSED', { why: job.id })
      return `${job.state.text}, ${job.context.user}`
    },
  })
  expect(await reply.result(await reply.start(hi))).toBe('hi, ada')
  await reply.start({ prompt: 'rude' }, { id: 'a' })
  await expect(reply.result('a')).rejects.toMatchObject({ code: 'REFUSED', data: { why: 'a' } })
  expect(calls).toEqual([])

  const other = newHost()
  void other.register(mock(chat, { ping: () => {} }))
  await settled(other.start())
  const unmocked = other.use(chat, { context: { user: 'ada' } }).reply
  await expect(unmocked.result(await unmocked.start(hi))).rejects.toThrow('chat.reply is not mocked')
})

test('the limits on runs and bytes refuse a start, and fail a run that grows past them', async () => {
  const { reply, calls } = await chatApp('worker', { limits: { maxRuns: 2, maxRunBytes: 5000 } })
  const big = { prompt: 'x'.repeat(5000) }
  await expect(reply.start(big)).rejects.toMatchObject({ code: 'OVERLOADED', data: { limit: 'maxRunBytes' } })
  for (const id of ['a', 'b']) await settled(reply.start(hi, { id }))
  await expect(reply.start(hi)).rejects.toMatchObject({ code: 'OVERLOADED', data: { limit: 'maxRuns' } })
  calls[0]?.say(big.prompt)
  calls[1]?.finish(big.prompt)
  for (const id of ['a', 'b']) await expect(reply.result(id)).rejects.toThrow(/raise limits.maxRunBytes/)
  expect(calls[0]?.job.signal.aborted).toBe(true)
  await reply.remove('a')
  await reply.start(hi)
})

test.each([
  [undefined, /has no first state. Give implement\(\) the option \{ jobs: \{ reply: \{ initial/],
  [{ reply: { initial: { text: 1 } } }, /has a bad `initial`/],
  [{ reply: { initial: { text: '' }, concurrency: 0 } }, /`concurrency` of 0/],
  [{ reply: { initial: { text: '' }, persist: true } }, /has no option "persist"/],
  [{ replyy: {} }, /no job of "chat". Did you mean "reply"/],
  [{ reply: { initial: { text: '' }, durable: true } }, /a page can't serve it/],
])('bad options are refused: %j', async (jobs, message) => {
  const host = newHost()
  await settled(host.start())
  const service = implement(chat, { reply: () => '', ping: () => {} }, { jobs: jobs as never })
  await expect(host.connect({ serve: [chat] }).register(service)).rejects.toThrow(message)
})
