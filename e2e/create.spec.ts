import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { stripVTControlCharacters } from 'node:util'
import { expect } from '@playwright/test'
import { INSTALL_TIMEOUT_MS, installInto, npm, portbusIn, test } from './package/outside-app.js'

test('an app made by the tarball passes its own tests, outside the checkout', async ({ outside, tarball }) => {
  test.setTimeout(2 * INSTALL_TIMEOUT_MS)
  const [maker, app] = [join(outside, 'maker'), join(outside, 'Zoë’s new app')]
  await installInto(maker, `file:${tarball}`)
  await portbusIn(maker, ['create', app])
  rmSync(maker, { recursive: true })
  expect(readFileSync(join(app, 'package.json'), 'utf8')).toContain('"portbus": "file:vendor/portbus-')

  await npm(['install'], app)
  const printed = stripVTControlCharacters(await npm(['test'], app))
  expect(printed).toMatch(/Tests +3 passed \(3\)/)
  expect(printed).toMatch(/^ *4 passed/m)
})
