import { journalIn } from '../apps/workers/journal.js'
import { appTest, expect } from '../support/app.js'
import { isAlive, type Scope } from './workers-app.js'

const test = appTest<Scope>('workers', { per: 'test', leaks: false })

function spawnTwo(app) {
  return app.evaluate(async ({ spawn, workers }) => {
    await Promise.all([
      spawn({ size: 2 }).ready,
      spawn({ name: 'twin', serves: ['twin'], env: { SERVES: 'twin' } }).ready,
    ])
    return workers.flatMap(({ pids }) => pids)
  })
}

test('quitting runs onStop in every process, and leaves no orphan', async ({ app }) => {
  const pids = await spawnTwo(app)
  await app.electron.evaluate(({ app }) => void setImmediate(() => app.quit()))
  await expect.poll(() => pids.filter(isAlive)).toEqual([])
  await expect
    .poll(() => journalIn(app.userData).read().sort())
    .toEqual(['stop lab', 'stop lab', 'stop local', 'stop twin'])
  expect(await app.exited).toBe(0)
})

test('workers end with main, even one that is busy', async ({ app }) => {
  const pids = await spawnTwo(app)
  await app.evaluate(({ host }) => new Promise((onProgress) => host.invoke('twin.block', Infinity, { onProgress })))
  app.electron.process().kill('SIGKILL')
  await expect.poll(() => pids.filter(isAlive)).toEqual([])
})
