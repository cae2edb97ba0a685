import { mkdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from '@playwright/test'
import { root, toolPath } from '../../scripts/process.js'
import { copyApp, RunningApp, workerEditor } from '../../scripts/test/toolchains/running-app.js'
import { sandboxSwitches } from '../support/sandbox.js'

test('under electron-vite dev, a saved worker is swapped in place, and a broken one is waited for', async () => {
  test.setTimeout(180_000)
  const cwd = test.info().outputPath('app')
  copyApp('electron-vite', cwd)
  mkdirSync(join(cwd, 'node_modules'))
  symlinkSync(root, join(cwd, 'node_modules', 'portbus'), 'junction')
  const save = workerEditor(cwd)
  const switches = [...sandboxSwitches, '--disable-gpu', `--user-data-dir=${test.info().outputPath('data')}`]

  save("'first'", "'never closed")
  const app = new RunningApp(process.execPath, [toolPath('electron-vite'), 'dev', '--watch', '--', ...switches], {
    cwd,
  })
  try {
    await app.prints('This worker did not compile')
    await app.prints('OPENED')
    save("'first'", "'one'")
    const loads = (await app.reports('one')).map(({ load }) => load)

    const breakages = [
      ["'first'", 'missing()', 'missing is not defined'],
      ['() => handlers', "() => JSON.parse('bad set-up')", '"bad set-up" is not valid JSON'],
      ["'first'", '1 +* 2', 'Unexpected token'],
    ] as const
    for (const [index, [piece, replacement, error]] of breakages.entries()) {
      save(piece, replacement)
      await app.prints(error)
      save("'first'", `'fix ${index}'`)
      expect((await app.reports(`fix ${index}`)).map(({ load }) => load)).toEqual(loads)
    }
    expect(app.output.match(/OPENED/g)).toHaveLength(1)
  } finally {
    await test.info().attach('output', { body: app.output })
    await app.close()
  }
})
