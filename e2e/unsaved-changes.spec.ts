import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'rolldown'
import { blocksOf } from '../scripts/docs/blocks.js'
import { root } from '../scripts/process.js'
import type { Scope } from './apps/unsaved/main.js'
import { journalIn } from './apps/workers/journal.js'
import { appTest, expect } from './support/app.js'

// Inside the checkout, where its imports resolve.
const folder = join(root, 'test-results', '.recipes')
const RECIPE = join(folder, 'recipe.mjs')
const test = appTest<Scope>('unsaved', { per: 'test', leaks: false, env: { RECIPE } })

test.beforeAll(async () => {
  mkdirSync(folder, { recursive: true })
  for (const { name, code } of blocksOf(readFileSync(join(root, 'docs', 'guides/recipes.md'), 'utf8')))
    writeFileSync(join(folder, name), code)
  const input = join(folder, 'recipe.ts')
  writeFileSync(input, "export * from './guard-close.js'\nexport * from './editor.js'\n")
  await build({ input, external: ['electron', 'portbus', 'zod'], tsconfig: false, output: { file: RECIPE } })
})

function driving(app) {
  const asked = () => app.evaluate(({ questions }) => questions.map(({ window }) => window))
  const left = () => app.evaluate(({ windows }) => Object.keys(windows).filter((name) => !windows[name].isDestroyed()))
  return {
    asked,
    left,
    open: (name, state) => app.evaluate(({ open }, given) => open(...given), [name, state]),
    close: (name) => app.evaluate(({ windows }, given) => windows[given].close(), name),
    quit: () => app.evaluate(({ electron }) => void setImmediate(() => electron.app.quit())),
    journal: () => journalIn(app.userData).read(),
    async answer(button) {
      await expect.poll(asked).toHaveLength(1)
      await app.evaluate(({ questions }, given) => void setImmediate(questions.shift().answer, given), button)
    },
  }
}

test('a quit asks, stays on Cancel and on a failed save, and leaves a later close a close', async ({ app }) => {
  const { open, quit, close, answer, left, journal } = driving(app)
  await open('one', 'failing')
  await quit()
  await answer('Cancel')
  await quit()
  await answer('Save')
  await expect.poll(journal).toEqual([expect.stringMatching(/^Could not save: .*The disk is full/)])
  expect(await left()).toEqual(['one'])
  await close('one')
  await answer("Don't save")
  await expect.poll(left).toEqual([])
  await open('two', 'clean')
  await close('two')
  await expect.poll(left).toEqual([])
})

test('a quit asks once about each window with changes, saves over the bus and goes on', async ({ app }) => {
  const { open, quit, close, answer, asked, left, journal } = driving(app)
  await open('clean', 'clean')
  await open('dirty', 'dirty')
  await quit()
  await expect.poll(left).toEqual(['dirty'])
  await close('dirty')
  // It comes back after whatever those closes asked the page.
  await app.evaluate(({ host }) => host.invoke('editor.isDirty'))
  expect(await asked()).toEqual(['dirty'])
  await answer('Save')
  expect([await app.exited, journal()]).toEqual([0, ['saved dirty']])
})

test('a page that has crashed leaves the choice to the user', async ({ app }) => {
  const { open, quit, answer } = driving(app)
  await open('one', 'clean')
  await app.evaluate(({ windows: { one } }) => {
    process.kill(one.webContents.getOSProcessId(), 'SIGKILL')
    return new Promise<void>((resolve) => one.webContents.once('render-process-gone', () => resolve()))
  })
  await quit()
  await answer("Don't save")
  expect(await app.exited).toBe(0)
})
