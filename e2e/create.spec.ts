import { readdirSync, readFileSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { stripVTControlCharacters } from 'node:util'
import { _electron, expect } from '@playwright/test'
import { INSTALL_TIMEOUT_MS, installInto, npm, portbusIn, test } from './package/outside-app.js'
import { chromiumSandbox } from './support/sandbox.js'

test.describe.configure({ mode: 'serial', timeout: 2 * INSTALL_TIMEOUT_MS })

const NAME = 'Zoë’s new app'

async function passesItsOwnTests(app: string): Promise<void> {
  const printed = stripVTControlCharacters(await npm(['test'], app))
  expect(printed).toMatch(/Tests +3 passed \(3\)/)
  expect(printed).toMatch(/^ *4 passed/m)
}

test('an app made by the tarball passes its own tests, outside the checkout', async ({ outside, tarball }) => {
  const [maker, app] = [join(outside, 'maker'), join(outside, NAME)]
  await installInto(maker, `file:${tarball}`)
  await portbusIn(maker, ['create', app])
  await portbusIn(maker, ['create', join(outside, 'notes'), '--template', 'react'])
  rmSync(maker, { recursive: true })
  expect(readFileSync(join(app, 'package.json'), 'utf8')).toContain('"portbus": "file:vendor/portbus-')

  await npm(['install'], app)
  await passesItsOwnTests(app)
})

test('so does a React app', async ({ outside }) => {
  const app = join(outside, 'notes')
  // The two share most of their packages.
  renameSync(join(outside, NAME, 'node_modules'), join(app, 'node_modules'))
  await npm(['install'], app)
  await passesItsOwnTests(app)
})

test('its script packages it, and the packaged app has its notes and its worker', async ({ outside }) => {
  const app = join(outside, 'notes')
  const runtime = `--config.electronDist=${process.env.ELECTRON_OVERRIDE_DIST_PATH}`
  await npm(['run', 'package', '--', '--dir', runtime], app, { CSC_IDENTITY_AUTO_DISCOVERY: 'false' })
  const [built = ''] = readdirSync(join(app, 'dist')).filter((name) => /^mac|-unpacked$/.test(name))
  const program = { win32: 'notes.exe', darwin: 'notes.app/Contents/MacOS/notes' }[process.platform] ?? 'notes'
  const electron = await _electron.launch({
    executablePath: join(app, 'dist', built, program),
    args: [`--user-data-dir=${join(app, 'user-data')}`, '--disable-gpu'],
    chromiumSandbox,
  })
  try {
    const page = await electron.firstWindow()
    await page.getByRole('textbox', { name: 'Note' }).fill('Packaged')
    await page.getByRole('button', { name: 'Add' }).click()
    await expect(page.getByRole('listitem')).toHaveText([/Packaged/])
    await page.getByLabel('Limit').fill('100')
    await page.getByRole('button', { name: 'Count' }).click()
    await expect(page.getByRole('status')).toHaveText('Primes up to 100: 25')
    expect(await electron.evaluate(({ app }) => app.isPackaged)).toBe(true)
  } finally {
    await electron.close()
  }
})
