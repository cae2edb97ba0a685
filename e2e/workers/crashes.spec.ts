import { lab } from '../apps/workers/contracts.js'
import { expect } from '../support/app.js'
import { type InPage, isAlive, workersTest } from './workers-app.js'

const test = workersTest()

test('SIGKILL in mid-call fails the call, which does not run again, and the next one waits for the restart', async ({
  app,
}) => {
  await app.evaluate(({ spawn }) => void spawn())
  const page = await app.window('page')
  const pid = await page.evaluate(() => {
    const self = globalThis as InPage
    return new Promise<number>((onProgress) => {
      self.kept = self
        .outcomeOf(self.lab.hold('doomed', { onProgress }))
        .then(async (outcome) => [outcome, await self.lab.pid()])
    })
  })
  await app.killWorker('lab')
  const [outcome, nextPid] = (await page.evaluate(() => (globalThis as InPage).kept)) as [string, number]
  expect([outcome, nextPid === pid]).toEqual(['PEER_GONE', false])
  expect(await app.evaluate(({ journal, exits }) => [journal.read(), exits.map(({ reason }) => reason)])).toEqual([
    ['doomed'],
    ['crashed'],
  ])
})

test('SIGKILL in mid-stream fails it after its items, and a subscription comes back', async ({ app }) => {
  await app.evaluate(({ spawn }) => void spawn())
  const page = await app.window('page')
  await page.evaluate(async () => {
    const self = globalThis as InPage
    const ticks = self.lab.ticks()
    await ticks.next()
    let said: AsyncIterableIterator<string> & { ready: Promise<void> }
    const gap = new Promise((onGap) => {
      said = self.lab.said.subscribe({ onGap })
    })
    await said.ready
    self.kept = async () => {
      let expected = 1
      const read = async () => {
        for await (const tick of ticks) if (tick !== expected++) throw new Error('out of order')
      }
      const seen = [await self.outcomeOf(read()), await gap, await self.lab.say('again'), (await said.next()).value]
      await said.return?.()
      return seen
    }
  })
  await app.killWorker('lab')
  const seen = await page.evaluate(() => ((globalThis as InPage).kept as () => unknown)())
  expect(seen).toEqual(['PEER_GONE', { reason: 'reconnected' }, undefined, 'again'])
})

test('SIGKILL with a full queue settles every call, and runs none twice', async ({ app }) => {
  await app.evaluate(({ spawn }) => spawn({ size: 2, queue: { max: 4 } }).ready)
  const page = await app.window('page')
  const names = [...'abcdefgh'].map((letter) => `queue ${letter}`)
  await page.evaluate((names) => {
    const self = globalThis as InPage
    self.kept = Promise.all(names.map((name) => self.outcomeOf(self.lab.hold(name))))
  }, names)
  await expect.poll(() => app.evaluate(({ journal }) => journal.read().length)).toBe(2)
  expect(await app.evaluate(({ workers }) => workers[0].stats())).toMatchObject({ running: 2, queued: 4, dropped: 2 })
  await app.killWorker('lab')
  await app.evaluate(({ journal }, names) => names.map(journal.touch), names)
  const outcomes = await page.evaluate(() => (globalThis as InPage).kept)
  expect(outcomes).toEqual(['PEER_GONE', 'PEER_GONE', 'ok', 'ok', 'ok', 'ok', 'QUEUE_FULL', 'QUEUE_FULL'])
  expect((await app.evaluate(({ journal }) => journal.read())).sort()).toEqual(names.slice(0, 6))
})

test('a cancelled handler that keeps its thread gets its process replaced', async ({ app }) => {
  await app.evaluate(({ spawn }) => spawn({ size: 1 }).ready)
  const page = await app.window('page')
  const [outcome, stuckPid, nextPid] = await page.evaluate(async () => {
    const { lab, outcomeOf } = globalThis as InPage
    const controller = new AbortController()
    const outcome = await outcomeOf(
      lab.block(Infinity, { signal: controller.signal, onProgress: (pid) => controller.abort(pid) }),
    )
    return [outcome, controller.signal.reason, await lab.pid()]
  })
  expect([outcome, isAlive(stuckPid), isAlive(nextPid)]).toEqual(['CANCELLED', false, true])
})

for (const [what, message] of [
  ['throw', 'thrown later'],
  ['reject', 'rejected later'],
] as const) {
  test(`an uncaught ${what} is fatal, and both events have the real cause`, async ({ app }) => {
    await app.evaluate(({ spawn }) => void spawn())
    await app.use(lab).later(what)
    await expect.poll(() => app.evaluate(({ exits }) => exits.length)).toBe(1)
    const { exit, error } = await app.evaluate(({ exits, errors }) => ({ exit: exits[0], error: errors[0] }))
    expect([exit.reason, exit.code, exit.error?.cause.message, error.message]).toEqual(['crashed', 1, message, message])
    expect(error.stack).toContain('worker.js')
    await app.use(lab).pid()
  })
}

test('with errorsAreFatal off, the error is reported and the process goes on', async ({ app }) => {
  await app.evaluate(({ spawn }) => void spawn({ errorsAreFatal: false }))
  const pid = await app.use(lab).pid()
  await app.use(lab).later('throw')
  await expect
    .poll(() => app.evaluate(({ errors }) => errors.map(({ name, code }) => [name, code])))
    .toEqual([['RangeError', 'E_LATER']])
  expect(await app.use(lab).pid()).toBe(pid)
})

test('a crash loop stops, and says why', async ({ app }) => {
  await app.evaluate(({ spawn }) => void spawn({ restart: { max: 1, delayMs: 0 } }))
  for (const count of [1, 2]) {
    await app.use(lab).later('exit')
    await expect.poll(() => app.evaluate(({ exits }) => exits.map(({ code }) => code))).toEqual(Array(count).fill(7))
  }
  await expect(app.use(lab).pid()).rejects.toThrow(/crashed 2 times .* exited with code 7/)
})

for (const [fault, message] of [
  ['a missing entry', /Cannot find module .*missing\.js/],
  ['before serve', /bad import/],
  ['after serve', /bad ending/],
  ['set-up', /set-up of "lab" threw: no database/],
] as const) {
  test(`a failure at start-up rejects ready with its cause: ${fault}`, async ({ app }) => {
    const { messages, state } = await app.evaluate(async ({ host, spawn, entry }, fault) => {
      const worker = spawn({ env: { FAULT: fault } }, fault.includes('missing') ? `${entry}.missing.js` : entry)
      const messages = await Promise.all(
        [worker.ready, host.invoke('lab.pid')].map((each) => each.catch((error) => error.message)),
      )
      return { messages, state: worker.stats().state }
    }, fault)
    expect([...messages, state]).toEqual([expect.stringMatching(message), expect.stringMatching(message), 'failed'])
  })
}

test('kill ends a process that is busy, and one that has not spawned yet', async ({ app }) => {
  const { pid, outcome, reasons } = await app.evaluate(async ({ host, spawn, exits }) => {
    await spawn().kill()
    const worker = spawn()
    let pid = 0
    const onProgress = (reported) => {
      pid = reported
      void worker.kill()
    }
    const outcome = await host.invoke('lab.block', Infinity, { onProgress }).catch((error) => error.message)
    await worker.kill()
    return { pid, outcome, reasons: exits.map(({ reason }) => reason) }
  })
  expect([isAlive(pid), outcome, reasons]).toEqual([false, 'The worker "lab" was killed.', ['killed', 'killed']])
})
