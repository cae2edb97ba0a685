import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { _electron, expect } from '@playwright/test'
import { checkout, exec, INSTALL_TIMEOUT_MS, installInto, npm, portbusIn, test } from './package/outside-app.js'
import { chromiumSandbox } from './support/sandbox.js'

const tool = (args: string[]) => npm(['exec', '--no', '--', ...args], checkout)

test('publint finds nothing to say about the tarball', async ({ tarball }) => {
  expect(await tool(['publint', 'run', tarball, '--strict'])).toContain('All good')
})

test('attw finds the types right in every resolution mode', async ({ tarball }) => {
  expect(await tool(['attw', tarball, '--no-definitely-typed'])).toContain('No problems found')
})

for (const source of ['tarball', 'git'] as const) {
  test.describe(`an app that installed Portbus from ${source === 'git' ? 'a git URL' : 'the tarball'}`, () => {
    let app: string

    test.beforeAll(async ({ outside, tarball, gitUrl }) => {
      test.setTimeout(INSTALL_TIMEOUT_MS)
      app = join(outside, `from-${source}`)
      // If the install ran our set-up, these would make it fetch a runtime into the app's folder.
      const setUp = {
        ELECTRON_OVERRIDE_DIST_PATH: undefined,
        PORTBUS_ELECTRON: '41',
        PORTBUS_CACHE: join(app, 'cache'),
      }
      await installInto(app, source === 'git' ? gitUrl : `file:${tarball}`, setUp)
      cpSync(join(checkout, 'e2e', 'package', 'app'), app, { recursive: true })
    })

    test('got the build alone, and none of our set-up', () => {
      const files = readdirSync(join(app, 'node_modules', 'portbus'), { recursive: true, encoding: 'utf8' })
      expect(files).toContain(join('dist', 'preload-script.cjs'))
      expect(files.filter((file) => !/^(dist|docs|LICENSE|README\.md|package\.json)/.test(file))).toEqual([])
      expect(files.filter((file) => /\.test\.(js|d\.ts)$/.test(file))).toEqual([])
      expect(existsSync(join(app, 'cache'))).toBe(false)
      expect(existsSync(join(app, 'node_modules', 'electron'))).toBe(false)
    })

    for (const { format, entry, build } of [
      { format: 'ESM', entry: 'main.mjs', build: 'esm' },
      { format: 'CommonJS', entry: 'main.cjs', build: 'cjs' },
    ]) {
      test(`calls main from a sandboxed page, as ${format}`, async () => {
        const electron = await _electron.launch({
          args: [join(app, entry), '--disable-gpu'],
          cwd: app,
          chromiumSandbox,
        })
        try {
          const page = await electron.firstWindow()
          await expect(page.locator('#greeting')).toHaveText('Hello, Ada')
          await expect(page.locator('#refusal')).toHaveText(/^BAD_PARAMS: .*name/s)
          await expect(page.locator('#loaded-from')).toHaveText(
            new RegExp(`from-${source}.node_modules.portbus.dist.${build}.`),
          )
          expect(await page.evaluate('[typeof require, typeof process]')).toEqual(['undefined', 'undefined'])
        } finally {
          await electron.close()
        }
      })
    }

    test('gets the same names from import and require, with no Electron', async () => {
      const script = `
        for (const name of ['portbus', 'portbus/renderer', 'portbus/testing']) {
          const required = Object.keys(require(name)).sort()
          import(name).then((imported) => console.log(JSON.stringify([required, Object.keys(imported).sort()])))
        }`
      const lines = (await exec(process.execPath, ['--eval', script], app)).trim().split('\n')
      expect(lines).toHaveLength(3)
      for (const [required, imported] of lines.map((line) => JSON.parse(line))) expect(required).toEqual(imported)
    })

    test('creates apps that depend on the same Portbus', async ({ gitUrl }) => {
      await portbusIn(app, ['create', 'made'])
      const { dependencies } = JSON.parse(readFileSync(join(app, 'made', 'package.json'), 'utf8'))
      if (source === 'git') expect(dependencies.portbus.split('#')).toEqual([gitUrl, expect.stringMatching(/^\w{40}$/)])
      else expect(existsSync(join(app, 'made', dependencies.portbus.replace('file:', '')))).toBe(true)
    })

    test('has no compiler, and is told how to get one for the generator', async () => {
      await expect(portbusIn(app, ['generate', 'services', '-c', 'types.ts'])).rejects.toThrow(
        'npm install --save-dev ts-morph',
      )
    })

    test('has its calls checked by TypeScript, as ESM and as CommonJS', async () => {
      const files = ['types.mts', 'types.cts'].map((name) => join(app, name))
      for (const file of files) cpSync(join(app, 'types.ts'), file)
      const options = ['--ignoreConfig', '--noEmit', '--strict', '--skipLibCheck', '--module', 'node16']
      expect(await tool(['tsc', ...options, ...files])).toBe('')
    })
  })
}
