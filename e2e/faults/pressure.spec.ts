import { setTimeout as sleep } from 'node:timers/promises'
import { expect, expectBystanderWorks, faultsTest, openPage, runAlone } from './faults-app.js'

const BACKLOG = 1000
const DEADLINE_MS = 6000
const test = faultsTest({ maxBacklog: BACKLOG, hangMs: 4000 })

/** `pids` are the app's own, as it reported them. */
async function whileSuspended(pids: number[], work: () => Promise<unknown>) {
  const signal = (name: string) => {
    for (const pid of pids) {
      try {
        process.kill(pid, name)
      } catch {
        // It has exited.
      }
    }
  }
  signal('SIGSTOP')
  await work().finally(() => signal('SIGCONT'))
}

for (const target of ['near', 'far'] as const) {
  for (const shape of ['in batches', 'one message at a time']) {
    test(`a window that floods ${target === 'near' ? 'main' : 'a worker'} ${shape} starves no other`, async ({
      app,
    }) => {
      const flooder = await openPage(app, 'flooder')
      const bystander = await app.window('bystander')
      await expectBystanderWorks(app)
      // Four batches, and 20 s of work for the serving end.
      await flooder.evaluate(
        async ([target, shape]) => {
          await bus[target].echo(1)
          kept.served = 0
          for (let count = 0; count < 1024; count++) {
            bus[target].spin(20).then(
              () => kept.served++,
              () => {},
            )
            if (shape !== 'in batches') for (let wait = 0; wait < 50; wait++) await undefined
          }
        },
        [target, shape],
      )
      await bystander.evaluate(async (target) => {
        for (let count = 0; count < 10; count++) await bus[target].echo(count)
      }, target)
      await app.evaluate(({ attachments }) => attachments.flooder.detach())
      const served = await flooder.evaluate(() => kept.served)
      expect(served).toBeGreaterThan(0)
      expect(served).toBeLessThan(768)
    })
  }
}

test('what a window has sent is served even if it closes while it waits for its turn', async ({ app }) => {
  const page = await openPage(app, 'closing')
  await app.evaluate(({ host, windows, kept }) => {
    kept.served = []
    kept.off = host.intercept(({ params }, next) => {
      if (kept.served.push(params) === 1) setImmediate(() => windows.closing.destroy())
      return next()
    })
  })
  await page.evaluate(() => void setTimeout(() => [10, 9, 0].map((ms) => bus.near.spin(ms))))
  await expect.poll(() => app.evaluate(({ kept }) => kept.served)).toEqual([10, 9, 0])
  await app.evaluate(({ kept }) => kept.off())
})

test('a window that was shown and then hidden waits for no timer', async () => {
  const { roundTrips, timerTurns, timedOut } = await runAlone('hidden', 50_000)
  expect({ roundTrips, timedOut }).toEqual({ roundTrips: 200, timedOut: 'TIMEOUT' })
  expect(timerTurns).toBeLessThan(roundTrips / 10)
})

// Windows has no signal that suspends a process.
if (process.platform !== 'win32') {
  test('a frozen window has a bounded backlog, and hears how much it missed', async ({ app }) => {
    const pages = [await openPage(app, 'frozen'), await app.window('bystander')]
    for (const page of pages) {
      await page.evaluate(() => {
        Object.assign(kept, { heard: 0, missed: 0 })
        kept.off = bus.peer.subscribe('news', () => kept.heard++, { onGap: ({ missed }) => (kept.missed += missed) })
        return kept.off.ready
      })
    }
    const pid = await app.evaluate(({ windows }) => windows.frozen.webContents.getOSProcessId())

    await whileSuspended([pid], async () => {
      for (let round = 0; round < 20; round++) {
        await app.evaluate(({ host }) => Promise.all(Array.from({ length: 250 }, () => host.publish('news', 1))))
        await pages[1].evaluate(() => bus.near.echo(1).then(() => bus.near.echo(2)))
      }
      expect(await app.evaluate(({ host }) => host.dropped().events)).toBe(5000 - BACKLOG)
      await expect(app.invoke('inWindow.echo', 1, { timeoutMs: 100 })).rejects.toMatchObject({ code: 'TIMEOUT' })
    })

    const counts = () => Promise.all(pages.map((page) => page.evaluate(() => [kept.heard, kept.missed])))
    await expect.poll(counts).toEqual([
      [BACKLOG, 5000 - BACKLOG],
      [5000, 0],
    ])
    await pages[1].evaluate(() => kept.off())
  })

  test('suspending every process causes no timeout or restart, and a real hang is still caught', async ({ app }) => {
    const page = await openPage(app, 'sleeper')
    await page.evaluate(async (timeoutMs) => {
      await bus.far.echo(1)
      kept.held = Promise.all([bus.near, bus.far].map((api) => api.hold('kept', { timeoutMs }).catch(String)))
    }, DEADLINE_MS)
    const { pids, workerPids } = await app.evaluate(({ host, electron, worker, kept }, timeoutMs) => {
      kept.held = Promise.all(
        ['far', 'inWindow'].map((name) => host.invoke(`${name}.hold`, 'kept', { timeoutMs }).catch(String)),
      )
      return { pids: electron.app.getAppMetrics().map(({ pid }) => pid), workerPids: worker.pids }
    }, DEADLINE_MS)
    expect(pids).toEqual(expect.arrayContaining(workerPids))

    await whileSuspended(pids, () => sleep(DEADLINE_MS + 1000))

    // This deadline passes after any that the suspension could have brought forward.
    await expect(app.invoke('near.hold', 1, { timeoutMs: 300 })).rejects.toMatchObject({ code: 'TIMEOUT' })
    await Promise.all(['near', 'far', 'inWindow'].map((name) => app.invoke(`${name}.release`)))
    expect(await page.evaluate(() => kept.held)).toEqual(['kept', 'kept'])
    expect(await app.evaluate(({ kept }) => kept.held)).toEqual(['kept', 'kept'])
    expect(await app.evaluate(({ worker }) => worker.pids)).toEqual(workerPids)

    const reason = await app.evaluate(({ host, worker }) => {
      host.invoke('far.spin', 600_000, { timeoutMs: 500 }).catch(() => {})
      return new Promise((resolve) => worker.on('exit', ({ reason }) => resolve(reason)))
    })
    expect(reason).toBe('hung')
    await expectBystanderWorks(app)
  })
}
