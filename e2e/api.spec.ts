import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from '@playwright/test'
import { apiSurface, SNAPSHOTS } from '../scripts/api/surface.js'

const ADVICE = 'The public API has changed. If that is meant, run `npm run api` and commit the result.'

test("every entry point's exports and types match their snapshot", () => {
  const surface = apiSurface()
  expect(Object.keys(surface).sort(), ADVICE).toEqual(readdirSync(SNAPSHOTS).sort())
  for (const [name, text] of Object.entries(surface)) {
    const stored = readFileSync(join(SNAPSHOTS, name), 'utf8').replaceAll('\r\n', '\n')
    expect.soft(text, `${name}: ${ADVICE}`).toBe(stored)
  }
})
