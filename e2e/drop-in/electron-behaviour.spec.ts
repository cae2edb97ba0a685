import { test } from '@playwright/test'
import { type App, expect, launchFixtureApp } from '../support/app.js'
import { CASES } from './electron-behaviour.js'

for (const [side, env] of Object.entries({ 'raw Electron': { RAW: '1' }, 'the drop-in': {} })) {
  test.describe(side, () => {
    let app: App
    const inMain = (code: string) =>
      app.electron.evaluate((_electron, text) => new Function(`return ${text}`)()(), code)

    test.beforeAll(async () => {
      app = await launchFixtureApp('drop-in', { env })
      await expect.poll(() => inMain('() => typeof stage')).toBe('object')
      await inMain('async () => void Object.assign(stage, await stage.open())')
    })
    test.afterAll(() => app.close())

    for (const [name, run, expected] of CASES) {
      test(name, async () => {
        expect(await inMain(`() => (${run})(stage)`)).toEqual(expected)
        expect(app.output).not.toMatch(/never arrived|was refused/)
      })
    }
  })
}
