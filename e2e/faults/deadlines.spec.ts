import { SOAK } from '../../test/faults/soak.js'
import { expect, faultsTest, runAlone } from './faults-app.js'

const test = faultsTest()

for (const how of ['computes', 'blocks']) {
  test(`a deadline comes within a slice of its time while main ${how} in slices of 500 ms`, async ({ app }) => {
    const outcome = await app.evaluate(async ({ host }, how) => {
      let slices = 0
      let code: string | undefined
      host.invoke('far.hold', 1, { timeoutMs: 1900 }).catch((error) => (code = error.code))
      for (; code === undefined && slices < 20; slices++) {
        const until = performance.now() + 500
        if (how === 'blocks') Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500)
        else while (performance.now() < until);
        await new Promise((resolve) => setTimeout(resolve))
      }
      return { code, slices }
    }, how)
    expect(outcome.code).toBe('TIMEOUT')
    expect(outcome.slices).toBeLessThanOrEqual(5)
  })
}

test("a page that stood at a breakpoint past its call's deadline still has the rest of it", async ({ app }) => {
  await app.evaluate(({ open }) => open('paused', { call: ['near.*'], serve: ['own'] }))
  const page = await app.window('paused')
  const devtools = await page.context().newCDPSession(page)
  await devtools.send('Debugger.enable')
  const paused = new Promise((resolve) => devtools.once('Debugger.paused', resolve))
  const outcome = page.evaluate(async () => {
    const { promise, resolve } = Promise.withResolvers()
    // Only this page watches the deadline of a call to itself.
    const unregister = await bus.peer.register({ namespace: 'own', handle: () => promise })
    const answer = bus.peer.invoke('own.wait', undefined, { timeoutMs: 1500 }).catch(({ code }) => code)
    // biome-ignore lint/suspicious/noDebugger: the breakpoint is what this tests
    debugger
    // This deadline passes after any that the pause could have brought forward.
    await bus.near.hold(1, { timeoutMs: 200 }).catch(() => resolve('answered'))
    return answer.finally(unregister)
  })
  await paused
  await expect(app.invoke('near.hold', 1, { timeoutMs: 2000 })).rejects.toMatchObject({ code: 'TIMEOUT' })
  await devtools.detach()
  expect(await outcome).toBe('answered')
})

// Chromium takes one to five minutes to throttle this hard. clock.test.ts has the same in simulated time.
if (SOAK.isOn) {
  test('a window that has been hidden for over a minute keeps its deadlines, and its busy worker lives', async () => {
    test.setTimeout(450_000)
    const report = await runAlone('longHidden', 420_000)
    console.log(report)
    expect(report).toMatchObject({ code: 'TIMEOUT', spun: 'done', exits: [] })
    expect(report.afterMs).toBeLessThan(10_000)
  })
}
