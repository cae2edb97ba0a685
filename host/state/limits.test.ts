import { expect, test } from 'vitest'
import * as z from 'zod'
import { channel, contract, method, stream } from '../../shared/index.js'
import { RawPage } from '../../test/faults/raw-page.js'
import { never, startedHost } from '../../test/helpers/started-host.js'
import { mock } from '../../testing/index.js'

const members = {
  size: method({ input: z.string(), output: z.number() }),
  hang: method(),
  count: stream({ item: z.number() }),
  echo: channel({ send: z.number(), receive: z.number() }),
}
const [inMain, inWorker] = ['inMain', 'inWorker'].map((name) => contract(name, members))
const numbers = Array.from({ length: 500 }, (_, index) => index)
const handlers = { size: (text) => text.length, hang: never, count: () => numbers, echo: (_, call) => call.incoming }

async function world(hostLimits?, workerLimits?) {
  const host = await startedHost([mock(inMain, handlers)], { limits: hostLimits })
  await host.spawn((serve) => serve(mock(inWorker, handlers)), { serves: [inWorker], limits: workerLimits }).ready
  return host
}

test("every serving end holds a window to its own limits, and other windows to the host's", async () => {
  const host = await world()
  const [near, far] = host.platform.createChannel('main', 'raw')
  host.addWindow('raw', { call: ['*'], limits: { maxMessageBytes: 1000, maxCalls: 1 } }).admit(far, {})
  const raw = new RawPage(near)
  const other = host.connect({ call: ['*'] })
  for (const [link, target] of [
    [raw.host, inMain],
    [await raw.linkToWorker(), inWorker],
  ]) {
    const address = `${target.$namespace.toLowerCase()}:0`
    expect((await link.call(address, 'size', 'x'.repeat(5000))).value.message).toContain('maxMessageBytes')
    link.call(address, 'hang')
    expect((await link.call(address, 'size', '')).code).toBe('OVERLOADED')
    expect(await other.use(target).size('x'.repeat(5000))).toBe(5000)
  }
})

test("a window's limits may be wider than the host's", async () => {
  const host = await world({ maxMessageBytes: 1000 })
  const page = host.connect({ call: ['*'], limits: { maxMessageBytes: 100_000 } })
  await page.ready
  for (const target of [inMain, inWorker]) expect(await page.use(target).size('x'.repeat(5000))).toBe(5000)
})

test.each([
  [2, 64],
  [64, 2],
  [1000, undefined],
])('streams flow where the two ends have windows of %s and %s', async (own, workers) => {
  const host = await world({ streamWindow: 16 }, { streamWindow: workers })
  const page = host.connect({ call: ['*'], limits: { streamWindow: own } })
  for (const api of [page.use(inMain), page.use(inWorker), host.use(inWorker)]) {
    const echo = api.echo()
    for (const number of numbers) echo.send(number)
    echo.end()
    for (const source of [api.count(), echo]) {
      const seen = []
      for await (const item of source) seen.push(item)
      expect(seen).toEqual(numbers)
    }
  }
})

test("a worker's limits govern its supervision", async () => {
  const host = await startedHost()
  await expect(host.spawn(never, { limits: { startMs: 10 }, restart: false }).ready).rejects.toThrow('startMs, 10 ms')
})

test('a misspelt limit is refused, with the nearest name', async () => {
  const host = await startedHost()
  expect(() => host.connect({ limits: { maxCall: 1 } })).toThrow('Did you mean "maxCalls"?')
  expect(() => host.spawn(never, { limits: { hangMs: -1 } })).toThrow('limits.hangMs is -1')
})
