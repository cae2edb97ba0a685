import { spawnSync } from 'node:child_process'
import { mkdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from '@playwright/test'
import executable from 'electron'
import { createTest } from 'portbus/playwright'
import { sandboxSwitches } from '../support/sandbox.js'
import { cardOf, example, FIRST_REPORT, FIRST_TITLES, makeFolder, removeFolders } from './example.js'

const test = createTest(example)
test.afterAll(removeFolders)

test('the next launch has the tasks, and finishes the report', async ({ launch }) => {
  const userData = makeFolder()
  const first = await launch({ userData })
  const page = await first.window('right')
  await cardOf(page, 'Support').add('Kept')
  await cardOf(page, 'Design').press('Write')
  await expect(cardOf(page, 'Design').report).toContainText('“Plan')
  await first.close()

  const next = await (await launch({ userData })).window('right')
  await expect(cardOf(next, 'Support').titles).toHaveText([...FIRST_TITLES, 'Kept'])
  await expect(cardOf(next, 'Design').report).toHaveText(FIRST_REPORT)
})

function tour(cwd: string) {
  const args = [example.main, '--tour', ...sandboxSwitches, `--user-data-dir=${cwd}`, ...example.args]
  return spawnSync(String(executable), args, { cwd, encoding: 'utf8', timeout: 55_000 })
}

test('the tour prints what the windows showed, and saves a screenshot', () => {
  const cwd = makeFolder()
  const screenshot = join(cwd, 'out', 'tour.png')
  const { status, stdout, stderr } = tour(cwd)
  expect(status, stderr).toBe(0)
  for (const text of ['Answer the refund tickets', 'FORBIDDEN', '“Draw the new icons” is still open', screenshot])
    expect(stdout).toContain(text)
  expect(readFileSync(screenshot).toString('latin1', 1, 4)).toBe('PNG')
})

test('the tour exits with 1 when a step fails', () => {
  const cwd = makeFolder()
  mkdirSync(join(cwd, 'out', 'tour.png'), { recursive: true })
  const { status, stderr } = tour(cwd)
  expect(stderr).toContain('tour.png')
  expect(status).toBe(1)
})
