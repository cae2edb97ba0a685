import { expect } from '@playwright/test'
import { type App, createTest } from 'portbus/playwright'
import { tasks } from '../../example/shared/contracts.js'
import { cardOf, example, FIRST_REPORT, FIRST_TITLES, press } from './example.js'

async function windowsOf(app: App) {
  const [left, right] = await Promise.all([app.window('left'), app.window('right')])
  return { left, right, mine: cardOf(left, 'Design'), theirs: cardOf(right, 'Design') }
}

const test = createTest({
  ...example,
  per: 'file',
  async ready(app) {
    const { mine, theirs } = await windowsOf(app)
    for (const { listStatus } of [mine, theirs]) await expect(listStatus).toHaveText('live')
  },
})

test('loads from the asset scheme, in a sandbox, with nothing in the console', async ({ app }) => {
  const { left, mine } = await windowsOf(app)
  const messages: string[] = []
  left.on('console', (message) => messages.push(message.text()))
  left.on('pageerror', (error) => messages.push(error.message))
  await left.reload()
  await expect(mine.titles).toHaveText(FIRST_TITLES)
  expect(left.url()).toBe('app://local/')
  expect(await left.evaluate('[typeof require, typeof process]')).toEqual(['undefined', 'undefined'])
  expect(messages).toEqual([])
})

test('both windows show each edit, and a title stays text', async ({ app }) => {
  const { right, mine, theirs } = await windowsOf(app)
  const title = '<img src="x"> é 日本 &amp;'
  await mine.add(title)
  await expect(theirs.titles).toHaveText([...FIRST_TITLES, title])
  await expect(cardOf(right, 'Support').titles).toHaveText(FIRST_TITLES)
  await theirs.box(title).check()
  await expect(mine.box(title)).toBeChecked()
  await mine.press(`Remove ${title}`)
  await expect(theirs.titles).toHaveText(FIRST_TITLES)
})

test('an edit shows before the worker answers, and goes if it is refused', async ({ app }) => {
  const { mine, theirs } = await windowsOf(app)
  let answer = () => {}
  const answered = new Promise<void>((resolve) => {
    answer = resolve
  })
  const stub = await app.stub(tasks, { add: (_, call) => answered.then(() => call.fail('DUPLICATE')) })
  await mine.add('Not yet')
  await expect(mine.titles).toHaveText([...FIRST_TITLES, 'Not yet'])
  await expect(theirs.titles).toHaveText(FIRST_TITLES)
  answer()
  await expect(mine.titles).toHaveText(FIRST_TITLES)

  await stub.restore()
  await mine.add('Plan the week')
  await expect(mine.alert).toHaveText('“Plan the week” is already on the list.')
  await expect(mine.titles).toHaveText(FIRST_TITLES)
})

test('signing in changes what one window sees and may do, and outlasts a reload', async ({ app }) => {
  const { left, right, mine } = await windowsOf(app)
  const teams = left.getByRole('heading', { level: 2 })
  const untick = () =>
    left.evaluate(`portbus.invoke('tasks.setDone', { team: 'Design', id: 'review', done: false })
      .then(() => 'ok', (error) => error.code)`)

  await press(left, 'Sign out')
  await expect(teams).toHaveText(['Sign in'])
  expect(await untick()).toBe('FORBIDDEN')
  await press(left, 'Support agent')
  await expect(teams).toHaveText(['Support'])
  await left.reload()
  await expect(teams).toHaveText(['Support'])
  expect(await untick()).toBe('FORBIDDEN')
  await expect(right.getByRole('heading', { level: 2 })).toHaveText(['Design', 'Support'])

  await press(left, 'Sign out')
  await press(left, 'Designer')
  await expect(mine.titles).toHaveText(FIRST_TITLES)
  expect(await untick()).toBe('ok')
})

test('a report goes on through a reload and a killed worker, and either window can stop one', async ({ app }) => {
  const { left, mine, theirs } = await windowsOf(app)
  const pids = () => app.evaluate(({ host }) => host.worker('worker')?.pids)
  const before = await pids()
  await mine.press('Write')
  await expect(mine.report).toContainText('“Plan')
  await press(left, 'Kill the worker')
  await Promise.all([left.waitForEvent('load'), press(left, 'Reload')])
  await expect.poll(pids).not.toEqual(before)
  for (const { report, reportStatus, listStatus } of [mine, theirs]) {
    await expect(reportStatus).toHaveText('done', { timeout: 30_000 })
    await expect(report).toHaveText(FIRST_REPORT)
    await expect(listStatus).toHaveText('live')
  }

  await mine.press('Write')
  await theirs.press('Stop')
  await expect(mine.reportStatus).toHaveText('cancelled')
})

test('the inspector sees a window call the worker, and says why a call was refused', async ({ app }) => {
  const { left, mine } = await windowsOf(app)
  const [inspector] = await Promise.all([app.electron.waitForEvent('window'), press(left, 'Inspector')])
  await expect(inspector).toHaveTitle('Portbus Inspector')
  await mine.box('Plan the week').uncheck()
  await mine.box('Plan the week').check()
  await expect(inspector.getByRole('row').filter({ hasText: 'tasks.setDone' }).first()).toContainText(/left.*worker/)

  await left.evaluate(`portbus.dispatch({ id: '1', method: 'tasks.remove', params: { team: 'Support', id: 'plan' } })`)
  await inspector.getByRole('tab', { name: 'Refusals' }).click()
  await expect(inspector.getByRole('grid', { name: 'Refusals' })).toContainText("The service's authorize refused it")
  await inspector.close()
})
