import fc from 'fast-check'
import { expect, onTestFinished, test } from 'vitest'
import { never, startedHost } from '../../../test/helpers/started-host.js'
import { createTestHost } from '../../../testing/index.js'
import { contract, event, implement, method, typed } from '../../index.js'

const NAMES = ['a', 'b', 'c']

function noting() {
  const started: unknown[] = []
  const services = NAMES.map((name) =>
    implement(contract(name, { go: method({ input: typed() }) }), { go: (n) => void started.push(n) }),
  )
  return { started, services }
}

const SET_UPS = {
  'before start()': async (host, services) => void host.register(services),
  'before start(), in a worker': async (host, services) =>
    void host.spawn((serve) => serve(...services), { serves: NAMES }),
  'in a lazy worker': async (host, services) => {
    host.spawn((serve) => serve(...services), { serves: NAMES, lazy: true })
    await host.start()
  },
  'before word of the last has arrived': async (host, services) => {
    await host.start()
    for (const service of services) await host.register(service)
  },
}

test.each(Object.keys(SET_UPS))('calls to the services of one process start in the order made: %s', (name) =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.record({ to: fc.constantFrom(...NAMES), pause: fc.nat(12) }), { minLength: 3, maxLength: 12 }),
      fc.boolean(),
      async (calls, isFromMain) => {
        const { started, services } = noting()
        const host = createTestHost()
        const page = host.connect({ call: NAMES.map((each) => `${each}.*`) })
        await SET_UPS[name](host, services)
        const made: Promise<unknown>[] = []
        for (const [n, { to, pause }] of calls.entries()) {
          made.push((isFromMain ? host : page).invoke(`${to}.go`, n))
          if (n === 2) made.push(host.start())
          for (let turn = 0; turn < pause; turn++) await null
        }
        await Promise.all(made)
        await host.stop()
        expect(started).toEqual([...calls.keys()])
      },
    ),
    { seed: 7, numRuns: 60 },
  ),
)

test('a service that is slow to start, or that nobody serves, holds up no other', async () => {
  const host = createTestHost({ limits: { stopMs: 0 } })
  onTestFinished(() => host.stop())
  const { started, services } = noting()
  await host.start()
  await host.register(services)
  host.register(implement(contract('slow', { go: method() }), never)).catch(() => {})
  const page = host.connect({ call: ['*'] })
  for (const name of ['slow.go', 'missing.go']) page.invoke(name).catch(() => {})
  await page.invoke('a.go', 1)
  expect([started, page.stats().queued]).toEqual([[1], 1])
})

test('a subscription behind a call that nobody serves becomes ready', async () => {
  const host = await startedHost()
  const news = contract('news', { told: event() })
  await host.register(implement(news, {}))
  const page = host.connect({ call: ['*'] })
  await page.ready
  for (let turns = 0; turns < 40; turns++) {
    const missing = page.invoke('missing.go').catch((error) => error.code)
    for (let turn = 0; turn < turns; turn++) await null
    const off = page.use(news).told.subscribe(() => {})
    await Promise.all([page.update({ call: ['*'] }), off.ready])
    off()
    expect(await missing).toBe('METHOD_NOT_FOUND')
  }
})
