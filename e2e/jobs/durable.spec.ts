import { copyFileSync, mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { exportsAt, gates } from '../apps/jobs/contracts.js'
import { type App, appTest, expect } from '../support/app.js'

const test = appTest('jobs')
const FILE = 'portbus-jobs.sqlite'
const STORED = new URL('stored/format-1.sqlite', import.meta.url)
const PLACES = ['main', 'worker', 'pool']
const runAt = (app: App, place: string) => app.use(exportsAt(place)).run

test('runs go on from their checkpoints after a quit, and after a kill of the whole app', async ({ launch }, info) => {
  const userData = info.outputPath('user-data')
  const halfway = (app: App, resumed: boolean) =>
    Promise.all(
      PLACES.map(async (place) => {
        // No call wakes the lazy workers. Their stored runs do.
        await expect.poll(() => app.use(gates).calls(place)).toEqual([resumed])
        await runAt(app, place)
          .for(place)
          .until(({ state }) => state.done.length === 3)
      }),
    )
  let app = await launch({ userData })
  for (const id of PLACES) await runAt(app, id).start({ steps: 4 }, { id })
  await halfway(app, false)
  await app.close()

  app = await launch({ userData })
  await halfway(app, true)
  const ids = await Promise.all(Array.from({ length: 50 }, () => runAt(app, 'worker').start({ steps: 1 })))
  app.electron.process().kill('SIGKILL')
  await app.exited

  app = await launch({ userData })
  await halfway(app, true)
  for (const place of PLACES) {
    await app.use(gates).open(place)
    expect(await runAt(app, place).result(place)).toEqual([0, 1, 2, 3])
  }
  expect(await Promise.all(ids.map((id) => runAt(app, 'worker').result(id)))).toEqual(ids.map(() => [0]))
})

test("a file of format 1 opens whole, and a run in it that doesn't fit fails and stays", async ({ launch }, info) => {
  const userData = info.outputPath('user-data')
  mkdirSync(userData, { recursive: true })
  copyFileSync(STORED, join(userData, FILE))
  const app = await launch({ userData })
  const run = runAt(app, 'worker')
  await app.use(gates).open('halfway')
  expect(await run.result('halfway')).toEqual([0, 1, 2, 3])
  expect(await run.runs.get()).toMatchObject([
    { id: 'done', status: 'done', input: { steps: 1, since: new Date(5) }, output: [0] },
    { id: 'cancelled', status: 'cancelled', state: { done: [0, 1] } },
    { id: 'failed', status: 'failed', error: { code: 'PEER_GONE' } },
    { id: 'halfway', status: 'done' },
    { id: 'outdated', status: 'failed', error: { code: 'JOB_OUTDATED' } },
  ])
  await expect(run.result('outdated')).rejects.toThrow('was stored with an input that no longer fits the contract')
  expect(await app.use(gates).calls('halfway')).toEqual([true])
})
