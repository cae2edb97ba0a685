import { deferred } from '../../shared/base/async.js'
import { chatAt, exportsAt, gates, words } from '../apps/jobs/contracts.js'
import { type App, appTest, expect } from '../support/app.js'
import { closeAll, open } from '../support/windows.js'

const test = appTest('jobs', { per: 'file' })
test.afterEach(({ app }) => closeAll(app))

const openAs = (app: App, name: string, user: string, place: string, id: string) =>
  open(app, { name, call: [`chat-${place}.*`], context: { user } }, { query: { place, id } })

test('a reply goes on across a reload, in two windows, and another user gets none of it', async ({ app }) => {
  const id = 'across'
  const [first, bob] = await Promise.all([
    openAs(app, 'first', 'ada', 'worker', id),
    openAs(app, 'bob', 'bob', 'worker', id),
  ])
  await first.getByRole('button').click()
  await expect(first.locator('p')).toHaveText(words(0, 100))
  await first.reload()
  const second = await openAs(app, 'second', 'ada', 'worker', id)
  for (const page of [first, second]) await expect(page.locator('p')).toHaveText(words(0, 100))
  await second.getByRole('button').click()

  await expect(bob.locator('output')).toHaveText('none')
  const tried = await bob.evaluate(async (id) => {
    const tries = [reply.start(200, { id }), reply.cancel(id), reply.remove(id), reply.result(id), reply.runs.get()]
    return Promise.all(tries.map((each) => each.catch(({ code }) => code)))
  }, id)
  expect(tried).toEqual(['CONFLICT', 'JOB_NOT_FOUND', 'JOB_NOT_FOUND', 'JOB_NOT_FOUND', []])

  await app.use(gates).open(id)
  for (const page of [first, second]) {
    await expect(page.locator('output')).toHaveText('done')
    const texts = await page.evaluate(() => shown)
    expect(texts.filter((text) => !words(0, 200).startsWith(text))).toEqual([])
    expect([texts[0], texts.at(-1)]).toEqual([words(0, 100), words(0, 200)])
  }
  expect([await app.use(gates).calls(id), await bob.evaluate(() => shown)]).toEqual([[false], []])
})

for (const place of ['worker', 'pool']) {
  test(`when its ${place} is killed, a plain run fails and a durable one goes on`, async ({ app }) => {
    const page = await openAs(app, 'first', 'ada', place, place)
    const run = app.use(exportsAt(place)).run
    const id = await run.start({ steps: 10 })
    await page.getByRole('button').click()
    await run.for(id).until(({ state }) => state.done.length === 6)
    await expect(page.locator('p')).toHaveText(words(0, 100))
    const result = run.result(id)
    await app.killWorker(place)
    await expect(page.locator('output')).toHaveText('PEER_GONE')
    await expect.poll(() => app.use(gates).calls(id)).toEqual([false, true])
    await app.use(gates).open(id)
    expect(await result).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9])
  })
}

test("a window's run fails when that window closes", async ({ app }) => {
  await app.evaluate(async ({ host, openWindow, windows, chatAt }) => {
    const grant = { name: 'owner', serve: [chatAt('window')], call: ['gates.*'] }
    windows.owner = await openWindow(host, grant, { query: { serves: '' } })
  })
  const page = await openAs(app, 'first', 'ada', 'window', 'paged')
  await page.getByRole('button').click()
  await expect(page.locator('p')).toHaveText(words(0, 100))
  await app.evaluate(({ windows }) => windows.owner.window.destroy())
  await expect(page.locator('output')).toHaveText('PEER_GONE')
})

test('a run that keeps crashing its worker stops at maxCrashes, and the others go on', async ({ app }) => {
  const run = app.use(exportsAt('worker')).run
  for (const id of ['sound', 'poison', 'other']) await run.start({ steps: 2, crashes: id === 'poison' }, { id })
  await app.use(gates).open('poison')
  await expect(run.result('poison')).rejects.toThrow('maxCrashes is 3')
  for (const id of ['sound', 'other']) {
    await app.use(gates).open(id)
    expect(await run.result(id)).toEqual([0, 1])
  }
  expect(await app.use(gates).calls('poison')).toEqual([false, true, true])
})

test('a run that keeps its thread in a pool can be watched and cancelled, and its process is replaced', async ({
  app,
}) => {
  await app.evaluate(({ host }) => host.worker('pool').restart())
  const spin = app.use(exportsAt('pool')).spin
  const pids = () => app.evaluate(({ host }) => host.worker('pool').pids)
  const before = await pids()
  const id = await spin.start(60_000)
  await spin.for(id).until(({ state }) => state > 1000)
  await spin.cancel(id)
  await spin.result(await spin.start(0, { id }))
  await expect.poll(async () => (await pids()).filter((pid) => before.includes(pid))).toHaveLength(1)
})

test('a stub takes the place of the handler, and moves its run step by step', async ({ app }) => {
  const next = deferred()
  const stub = await app.stub(chatAt('pool'), {
    async reply(count, job) {
      job.set({ text: `for ${job.context.user}` })
      await next.promise
      job.set(({ text }) => ({ text: `${text}, as ${job.id}` }))
      return count
    },
  })
  const page = await openAs(app, 'first', 'ada', 'pool', 'stubbed')
  await page.getByRole('button').click()
  await expect(page.locator('p')).toHaveText('for ada')
  next.resolve()
  const reply = app.use(chatAt('pool'), { context: { user: 'ada' } }).reply
  expect(await reply.result('stubbed')).toBe(200)
  expect(await reply.for('stubbed').get()).toMatchObject({ state: { text: 'for ada, as stubbed' } })
  expect(stub.calls).toMatchObject([{ params: 200, peer: { name: 'first' } }])
  expect((await reply.runs.get()).map(({ id }) => id)).toContain('stubbed')
  await expect(reply.for('stubbed').until('queued', { timeoutMs: 50 })).rejects.toThrow('is done')
})

test('the inspector lists runs with their state, hides secrets, and cancels one', async ({ app }, info) => {
  const { run } = app.use(exportsAt('worker'))
  await run.start({ steps: 4, password: 'hunter2' }, { id: '<b>shown</b>' })
  await app.use(chatAt('main'), { context: { user: 'ada' } }).reply.start(20, { id: 'in-main' })
  const opened = app.electron.waitForEvent('window')
  await app.evaluate(async ({ host, openInspector }) => void (await openInspector(host)))
  const inspector = await opened
  await inspector.getByRole('tab', { name: 'Runs' }).click()
  const rows = inspector.getByRole('grid', { name: 'Runs' }).getByRole('row')
  await expect(rows.filter({ hasText: 'in-main' })).toContainText(words(0, 10))
  await rows.filter({ hasText: '<b>shown</b>' }).click()
  const detail = inspector.getByRole('complementary', { name: 'Run' })
  await expect(detail).toContainText('done: [0, 1, 2]')
  await expect(detail).toContainText('password: [secret]')
  await inspector.screenshot({ path: info.outputPath('runs.png') })
  await detail.getByRole('button', { name: 'Cancel run' }).click()
  await expect(run.result('<b>shown</b>')).rejects.toMatchObject({ code: 'CANCELLED' })
  await expect(detail).toContainText('cancelled')
  await app.use(gates).open('in-main')
})
