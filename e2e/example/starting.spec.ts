import { spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { expect } from '@playwright/test'
import executable from 'electron'
import { createTest } from 'portbus/playwright'
import { sandboxSwitches } from '../support/sandbox.js'
import { answerDialog, clickMenu, example, makeFolder, partsOf, removeFolders } from './example.js'

const test = createTest(example)
test.afterAll(removeFolders)

test('starts empty, remembers the chosen folder, and prefers one on the command line', async ({ launch }) => {
  const userData = makeFolder()
  const chosen = makeFolder({ 'chosen.txt': 'Kept' })

  const first = await launch({ userData })
  const page = await first.window('browser')
  await answerDialog(first.electron)
  await first.invoke('workspace.choose')
  await expect(page.getByRole('heading', { name: 'No folder is open' })).toBeVisible()
  await answerDialog(first.electron, chosen)
  await clickMenu(first.electron, 'open')
  await expect(page.getByRole('heading', { level: 1 })).toHaveText(basename(chosen))
  await first.close()

  const second = await launch({ userData })
  const { row, text } = partsOf(await second.window('browser'))
  await row('chosen.txt').click()
  await expect(text).toHaveText('Kept')
  await second.close()

  const third = await launch({ userData, args: [makeFolder({ 'named.txt': '' })] })
  await expect(partsOf(await third.window('browser')).rows).toHaveText(['named.txt'])
})

function tour(folder: string) {
  const cwd = makeFolder()
  const switches = ['--tour', ...sandboxSwitches, `--user-data-dir=${cwd}`, ...example.args]
  const run = spawnSync(String(executable), [example.main, folder, ...switches], {
    cwd,
    encoding: 'utf8',
    timeout: 55_000,
  })
  return { ...run, screenshot: join(cwd, 'out', 'tour.png') }
}

test('the tour prints what the calls returned, and saves a screenshot', () => {
  const { status, stdout, stderr, screenshot } = tour(makeFolder({ 'tea.txt': 'Green tea, twice a day' }))
  expect(status, stderr).toBe(0)
  for (const text of ['total: 1', 'size: 22', 'FORBIDDEN', 'Green tea, twice a day', 'restarts: 1', screenshot]) {
    expect(stdout).toContain(text)
  }
  expect(readFileSync(screenshot).toString('latin1', 1, 4)).toBe('PNG')
})

test('the tour exits with 1 when a call fails', () => {
  const { status, stderr } = tour(join(makeFolder(), 'missing'))
  expect(stderr).toContain('finder.list gave UNREADABLE')
  expect(status).toBe(1)
})
