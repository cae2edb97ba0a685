import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { tempFolder } from '../../test/helpers/temp-folder.js'
import { checkNodeVersion, needsInstall } from './dependencies.js'

const lock = JSON.stringify({
  packages: {
    '': { version: '0.1.0' },
    'node_modules/a': { version: '1.0.0' },
    'node_modules/for-another-platform': { version: '1.0.0', optional: true },
  },
})
const checkoutWith = (packages) =>
  tempFolder({ 'package-lock.json': lock, 'node_modules/.package-lock.json': JSON.stringify({ packages }) })

test.each([
  ['up to date', { 'node_modules/a': { version: '1.0.0' } }, false],
  ['up to date, with an extra', { 'node_modules/a': { version: '1.0.0' }, 'node_modules/b': { version: '1' } }, false],
  ['at another version', { 'node_modules/a': { version: '0.9.0' } }, true],
  ['short of a package', {}, true],
])('node_modules is %s', (_, packages, expected) => {
  expect(needsInstall(checkoutWith(packages))).toBe(expected)
})

test('a fresh clone and an interrupted install need one', () => {
  expect(needsInstall(tempFolder({ 'package-lock.json': lock }))).toBe(true)
  expect(needsInstall(tempFolder({ 'package-lock.json': lock, 'node_modules/a/index.js': '' }))).toBe(true)
})

test('a linked node_modules is left alone, even when it is out of date', () => {
  const worktree = tempFolder({ 'package-lock.json': lock })
  symlinkSync(join(checkoutWith({}), 'node_modules'), join(worktree, 'node_modules'), 'junction')
  expect(needsInstall(worktree)).toBe(false)
})

test('an old Node is told which one to install', () => {
  for (const version of ['18.20.0', '20.9.0', '20.18.3']) expect(() => checkNodeVersion(version)).toThrow('Node 20.19')
  for (const version of ['20.19.0', '22.12.0', '24.0.0']) expect(() => checkNodeVersion(version)).not.toThrow()
})
