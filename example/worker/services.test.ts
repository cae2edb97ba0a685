import { createTestHost } from 'portbus/testing'
import { expect, onTestFinished, test, vi } from 'vitest'
import { reports, type Team, tasks } from '../shared/contracts.js'
import { withTask } from '../shared/edits.js'
import { type Model, reportsService } from './reports.js'
import { tasksService } from './tasks.js'

const titleOnly: Model = async function* ({ title }) {
  yield title
}

/** The app's worker on an in-memory host, with no Electron. */
async function start(model = titleOnly) {
  const host = createTestHost()
  onTestFinished(() => host.stop())
  const worker = host.spawn((serve) => serve(tasksService, reportsService(model)), { serves: [tasks, reports] })
  await host.start()
  const open = (...teams: Team[]) => host.connect({ call: [tasks, reports], context: { role: 'Manager', teams } })
  return { host, worker, open }
}

test('a task that one window adds reaches the other', async () => {
  const { open } = await start()
  const list = open('Design').use(tasks).list.for('Design')
  await list.subscribe(() => {}).ready

  const task = { id: 'icons', title: 'Draw the icons', done: false }
  await open('Design').use(tasks).add({ team: 'Design', task })
  await vi.waitFor(() => expect(list.value).toContainEqual(task))
})

test('an optimistic edit shows at once, and goes when the worker refuses it', async () => {
  const api = (await start()).open('Design').use(tasks)
  const list = api.list.for('Design')
  await list.subscribe(() => {}).ready

  const task = { id: 'again', title: 'Plan the week', done: false }
  const adding = api.add({ team: 'Design', task }, { optimistic: (set) => set(list, withTask(task)) })
  expect(list.value).toContainEqual(task)
  await expect(adding).rejects.toMatchObject({ code: 'DUPLICATE' })
  expect(list.value).not.toContainEqual(task)
})

test("a window reaches only its user's teams", async () => {
  const { open } = await start()
  await open('Design').use(reports).write.start('Design', { id: 'Design' })

  const page = open('Support')
  const { write } = page.use(reports)
  for (const attempt of [
    () => page.use(tasks).list.for('Design').get(),
    () => page.use(tasks).remove({ team: 'Design', id: 'plan' }),
    () => write.for('Design').get(),
    () => write.cancel('Design'),
    () => write.start('Design', { id: 'Design' }),
    () => write.start('Support', { id: 'Another' }),
  ])
    await expect(attempt()).rejects.toMatchObject({ code: 'FORBIDDEN' })
})

test('a report goes on from its checkpoint after a reload and a crash', async () => {
  const asked: string[] = []
  const { host, worker, open } = await start(async function* ({ title }) {
    asked.push(title)
    yield title
    if (asked.length === 2) await new Promise(() => {})
  })
  const page = open('Design')
  await page.use(reports).write.start('Design', { id: 'Design' })
  await vi.waitFor(() => expect(asked).toHaveLength(2))

  const { write } = page.reload().use(reports)
  host.crash(worker)
  await write.result('Design')
  expect((await write.for('Design').get())?.state.text).toBe('Plan the week\nReview open requests\n')
  expect(asked).toEqual(['Plan the week', 'Review open requests', 'Review open requests'])
})
