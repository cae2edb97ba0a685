import { describe, expect, test } from 'vitest'
import * as z from 'zod'
import { channel, contract, event, implement, method, stream } from '../../shared/index.js'
import { newHost, pass, track, withFakeTime } from '../../test/helpers/workers.js'

withFakeTime()

const math = contract('Math', {
  double: method({ input: z.number(), output: z.number(), errors: { ODD: z.number() } }),
  count: stream({ input: z.number(), item: z.number() }),
  sum: channel({ send: z.number(), receive: z.number() }),
  changed: event(),
})

async function withRunner() {
  const host = newHost()
  const life = []
  const service = implement(math, ({ onStop }) => {
    life.push('start')
    onStop(() => life.push('stop'))
    return {
      double: (n, call) => (n === 13 ? call.fail('ODD', n) : n * 2),
      *count(upTo) {
        for (let n = 0; n < upTo; n++) yield n
        if (upTo === 1) throw new Error('Out of numbers.')
      },
      async *sum(_, { incoming }) {
        let total = 0
        for await (const n of incoming) {
          total += n
          yield total
        }
      },
    }
  })
  await host.start()
  return { host, life, entry: (serve) => serve(service) }
}

async function readAll(items) {
  const all = []
  for await (const item of items) all.push(item)
  return all
}

describe('run with a member', () => {
  test('gives a method’s result and its declared errors, and checks its params', async () => {
    const { host, entry } = await withRunner()
    expect(await host.run(entry, math.double, 4)).toBe(8)
    await expect(host.run(entry, math.double, 13)).rejects.toMatchObject({ code: 'ODD', data: 13 })
    await expect(host.run(entry, math.double, 'x')).rejects.toMatchObject({ code: 'BAD_PARAMS' })
    await expect(host.run(entry, math.changed)).rejects.toThrow('Math.changed is none')
    expect(host.workers.all).toEqual([])
  })

  test('starts a stream at its first read, and has ended its process after the end, a failure and a break', async () => {
    const { host, entry, life } = await withRunner()
    const items = host.run(entry, math.count, 1000)
    await pass()
    expect(life).toEqual([])
    expect(await readAll(items)).toHaveLength(1000)
    expect([life.splice(0), host.workers.all]).toEqual([['start', 'stop'], []])
    await expect(readAll(host.run(entry, math.count, 1))).rejects.toThrow('Out of numbers.')
    expect([life.splice(0), host.workers.all]).toEqual([['start', 'stop'], []])
    for await (const n of host.run(entry, math.count, 1e9)) if (n === 3) break
    expect([life, host.workers.all]).toEqual([['start', 'stop'], []])
  })

  test('states a context, and gives its process limits of its own', async () => {
    const { host } = await withRunner()
    const me = contract('me', { name: method({ output: z.string() }) }, { context: z.object({ user: z.string() }) })
    const entry = (serve) => serve(implement(me, { name: (_, call) => call.context.user }))
    const context = { user: 'ada'.repeat(100) }
    expect(await host.run(entry, me.name, undefined, { context })).toBe(context.user)
    await expect(host.run(entry, me.name)).rejects.toMatchObject({ code: 'FORBIDDEN' })
    const limits = { maxMessageBytes: 100 }
    await expect(host.run(entry, me.name, undefined, { context, limits })).rejects.toMatchObject({ code: 'TOO_LARGE' })
  })

  test('carries a channel both ways', async () => {
    const { host, entry } = await withRunner()
    const sums = host.run(entry, math.sum)
    for (const n of [1, 2, 3]) void sums.send(n)
    sums.end()
    expect([await readAll(sums), host.workers.all]).toEqual([[1, 3, 6], []])
  })

  test('a stream fails with its process’s crash, with a failed start and with its signal', async () => {
    const { host, entry } = await withRunner()
    const crashing = host.run(entry, math.sum)
    await pass()
    host.crash(host.workers.all[0])
    await expect(crashing.next()).rejects.toThrow('exited with code 9')
    await expect(readAll(host.run(() => JSON.parse('{'), math.count, 2))).rejects.toThrow('before it was ready')
    const controller = new AbortController()
    const cancelled = host.run(entry, math.sum, undefined, { signal: controller.signal })
    await pass()
    controller.abort()
    await expect(cancelled.next()).rejects.toMatchObject({ code: 'CANCELLED' })
    expect(host.workers.all).toEqual([])
  })
})

describe('plain functions', () => {
  const functions = {
    add: (a, b = 10) => a + b,
    slow: (ms) => new Promise((resolve) => setTimeout(resolve, ms, ms)),
    fail: () => JSON.parse('{'),
  }
  const entry = (_serve, serveFunctions) => serveFunctions(functions)

  test.each([{}, { size: 2 }, { lazy: true, serves: [] }])(
    'take arguments and wait for a start, with %o',
    async (options) => {
      const host = newHost()
      const worker = host.spawn(entry, options)
      const { add, fail, ad } = await worker.functions()
      expect(await Promise.all([add(1, 2), add(1), add('a', 'b')])).toEqual([3, 11, 'ab'])
      await expect(fail()).rejects.toThrow('JSON')
      await expect(ad()).rejects.toThrow('no function "ad" to serveFunctions. Did you mean "add"?')
      host.crash(worker)
      await pass()
      const afterCrash = track(add(2, 2))
      await pass(500)
      expect(afterCrash.value).toBe(4)
    },
  )

  test('take a call’s options, and count in their pool', async () => {
    const worker = newHost().spawn(entry, { size: 1 })
    const calls = [worker.functions().slow(500), worker.functions({ timeoutMs: 100 }).add(1)].map(track)
    await pass(1000)
    expect([...calls.map(({ state }) => state), worker.stats().completed]).toEqual(['ok', 'TIMEOUT', 1])
  })

  test('belong to their own handle, and nobody else sees them', async () => {
    const host = newHost()
    const spawn = (name, word) => host.spawn((_, serveFunctions) => serveFunctions({ who: () => word }), { name })
    const [one, two] = [spawn('one', 1), spawn('two', 2)]
    await host.start()
    expect([await one.functions().who(), await two.functions().who()]).toEqual([1, 2])
    const page = host.connect({ call: ['*'] })
    await expect(page.invoke('#functions.who', [], { peer: 'one' })).rejects.toMatchObject({ code: 'METHOD_NOT_FOUND' })
    const { services, peers } = await page.discover()
    expect([services, peers.length, (await host.discover()).services, host.graph().nodes]).toEqual([[], 2, [], []])
    await one.stop()
    await spawn('one', 3).ready
    await expect(one.functions().who()).rejects.toThrow('has stopped')
  })

  test.each([{}, { size: 1 }])('say so where the entry serves none, with %o', async (options) => {
    const worker = newHost().spawn((serve) => serve(), options)
    for (const _ of ['starting', 'running']) await expect(worker.functions().add()).rejects.toThrow('serveFunctions')
    expect(worker.stats()).toMatchObject({ state: 'running', queued: 0 })
  })

  test('something that is no function fails the start', async () => {
    const worker = newHost().spawn((_, serveFunctions) => serveFunctions({ pi: 3 }))
    await expect(worker.ready).rejects.toThrow('"pi", which was given to serveFunctions, is no function')
  })
})
