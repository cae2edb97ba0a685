import type { Page } from '@playwright/test'
import { inWebWorker } from '../apps/workers/contracts.js'
import { expect } from '../support/app.js'
import { type InPage, workersTest } from './workers-app.js'

const test = workersTest()

/** Resolves to what the worker says of its `register`. */
function adopt(page: Page, grant: object, order: 'together' | 'worker first' | 'page first' = 'together') {
  return page.evaluate(
    async ({ grant, order }) => {
      const self = globalThis as InPage
      const worker = new Worker(`web-worker.js${order === 'page first' ? '?late' : ''}`, { type: 'module' })
      const heard = (wanted: (data: unknown) => boolean) =>
        new Promise((resolve) => worker.addEventListener('message', ({ data }) => wanted(data) && resolve(data)))
      if (order === 'worker first') await heard((data) => data === 'connecting')
      self.kept = { worker, adoption: self.peer.adopt(worker, grant) }
      if (order === 'page first') worker.postMessage('go')
      return heard((data) => typeof data === 'string' && data !== 'connecting')
    },
    { grant, order },
  )
}

const webWorkers = (app) =>
  app.evaluate(async ({ host }) => (await host.discover()).peers.filter(({ kind }) => kind === 'web-worker').length)

test.afterEach(async ({ app }) => {
  await (await app.window('page')).evaluate(() => (globalThis as InPage).kept?.worker.terminate())
  await expect.poll(() => webWorkers(app)).toBe(0)
})

for (const order of ['together', 'worker first', 'page first'] as const) {
  test(`an adopted Web Worker serves and calls under its own name: ${order}`, async ({ app }) => {
    expect(
      await adopt(await app.window('page'), { name: 'ww', serve: ['inWebWorker'], call: ['local.*'] }, order),
    ).toBe('serving')
    expect(await app.use(inWebWorker).relay('local.who')).toBe('web-worker page/ww')
  })
}

test("it gets at most its page's grant, also after that changes", async ({ app }) => {
  await app.evaluate(({ spawn }) => void spawn())
  await adopt(await app.window('page'), { serve: ['inWebWorker'], call: ['lab.pid', 'inPage.*'] })
  const { relay } = app.use(inWebWorker)
  expect([await relay('lab.pid'), await relay('local.who'), await relay('inPage.who')]).toEqual([
    expect.any(Number),
    'FORBIDDEN',
    'FORBIDDEN',
  ])
  await app.evaluate(({ attachment, grant }) => attachment.update({ serve: grant.serve }))
  expect(await relay('lab.pid')).toBe('FORBIDDEN')
  await app.evaluate(({ attachment, grant }) => attachment.update(grant))
})

test('without a grant it serves nothing', async ({ app }) => {
  expect(await adopt(await app.window('page'), {})).toBe('FORBIDDEN')
})

for (const ending of ['terminate', 'detach'] as const) {
  test(`${ending} ends what its page has open with it`, async ({ app }) => {
    const page = await app.window('page')
    await adopt(page, { serve: ['inWebWorker'] })
    const outcome = await page.evaluate(async (ending) => {
      const { inWebWorker, outcomeOf, kept } = globalThis as InPage
      const read = async () => {
        for await (const tick of inWebWorker.ticks())
          if (tick === 0) await (ending === 'detach' ? kept.adoption.detach() : kept.worker.terminate())
      }
      return outcomeOf(read())
    }, ending)
    expect(outcome).toBe('PEER_GONE')
  })
}

test('a reload ends it', async ({ app }) => {
  const page = await app.window('page')
  await adopt(page, { serve: ['inWebWorker'] })
  await page.reload()
  await expect.poll(() => webWorkers(app)).toBe(0)
})
