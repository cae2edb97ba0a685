import { SOAK } from '../../test/faults/soak.js'
import { expect, faultsTest, runAlone } from './faults-app.js'

// With the default limits.
const test = faultsTest()
const MANY = 100_000

test.describe('a window that keeps reading', () => {
  /** Counts what comes in order under each name, and notes anything else. */
  test.beforeEach(async ({ app }) => {
    await (await app.window('bystander')).evaluate(() => {
      Object.assign(kept, { counts: {}, faults: [], offs: [] })
      kept.listen = (name, source) => {
        kept.counts[name] = 0
        const listener = (data) => (data.index ?? data) === kept.counts[name]++ || kept.faults.push(name)
        const options = { onGap: (gap) => kept.faults.push(gap) }
        const off = source ? source.subscribe(listener, options) : bus.peer.subscribe(name, listener, options)
        kept.offs.push(off)
        return off.ready
      }
    })
  })

  async function expectHeard(app, counts) {
    const page = await app.window('bystander')
    const heard = () => page.evaluate(() => ({ counts: kept.counts, faults: kept.faults.slice(0, 5) }))
    await expect.poll(heard, { timeout: 30_000 }).toEqual({ counts, faults: [] })
    await page.evaluate(() => kept.offs.forEach((off) => void off()))
  }

  for (const target of ['near', 'far'] as const) {
    test(`gets 100,000 events that ${target === 'near' ? 'main' : 'a worker'} emits in one loop`, async ({ app }) => {
      const page = await app.window('bystander')
      await page.evaluate((target) => kept.listen('changed', bus[target].changed), target)
      await app.invoke(`${target}.emitMany`, MANY)
      await expectHeard(app, { changed: MANY })
    })
  }

  test('gets 200 events at each of 500 listeners', async ({ app }) => {
    const names = Array.from({ length: 500 }, (_, index) => `listener ${index}`)
    const page = await app.window('bystander')
    await page.evaluate((names) => Promise.all(names.map((name) => kept.listen(name, bus.near.changed))), names)
    await app.invoke('near.emitMany', 200)
    await expectHeard(app, Object.fromEntries(names.map((name) => [name, 200])))
  })

  test('gets 100,000 publishes that are each awaited, and a quiet topic beside them', async ({ app }) => {
    await (await app.window('bystander')).evaluate(() => Promise.all([kept.listen('noisy'), kept.listen('quiet')]))
    await app.evaluate(async ({ host }, count) => {
      for (let index = 0; index < count; index++) {
        await host.publish('noisy', index)
        if (index % 10_000 === 0) await host.publish('quiet', index / 10_000)
      }
    }, MANY)
    await expectHeard(app, { noisy: MANY, quiet: 10 })
  })

  test('gets a small event behind one of 70 MB', async ({ app }) => {
    await (await app.window('bystander')).evaluate(() => kept.listen('changed', bus.near.changed))
    await app.evaluate(async ({ host, probes }) => {
      const { emit } = host.use(probes.near)
      await Promise.all([emit({ index: 0, bytes: new Uint8Array(70e6) }), emit(1)])
    })
    await expectHeard(app, { changed: 2 })
  })
})

test.describe('a window that shows alert()', () => {
  for (const [name, events] of Object.entries({
    'awaited publishes of 32 KiB': { size: 32 * 1024, awaited: true },
    'a flood of 1 MiB messages': { size: 1024 * 1024, awaited: false },
    ...(SOAK.isOn && { 'a flood of 1 KiB messages': { size: 1024, awaited: false } }),
  })) {
    test(`costs under 200 MiB for 400 MiB in ${name}, and is told what it missed`, async () => {
      const env = { EVENTS: JSON.stringify(events), LIMITS: JSON.stringify(events.awaited ? { stallMs: 500 } : {}) }
      const report = await runAlone('stoppedEvents', 50_000, env)
      if (SOAK.isOn) console.log(report)
      expect(report.grownMiB).toBeLessThan(200)
      expect(report.heard).toBeGreaterThan(0)
      expect(report).toMatchObject({ missed: report.sent - report.heard, dropped: report.missed })
      expect(report).toMatchObject({ quiet: [100, 200, 300, 400], quietGaps: 0 })
    })
  }

  test('costs under 200 MiB for 12,800 calls of 32 KiB that time out, and starts none of them', async () => {
    const report = await runAlone('stoppedCalls', 50_000)
    if (SOAK.isOn) console.log(report)
    expect(report).toMatchObject({ timedOut: 12_800, started: 0 })
    expect(report.grownMiB).toBeLessThan(200)
  })
})
