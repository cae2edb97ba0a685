import { mkdirSync, realpathSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { beforeEach, expect, test } from 'vitest'
import { tempFolder } from '../../test/helpers/temp-folder.js'
import { isInside, realPath } from './real-path.js'

let top: string

beforeEach(() => {
  top = realpathSync(tempFolder())
  mkdirSync(join(top, 'in'))
  mkdirSync(join(top, 'out/deep'), { recursive: true })
  symlinkSync('../out/deep', join(top, 'in/link'))
  symlinkSync('../out/new', join(top, 'in/dangling'))
  symlinkSync('loop', join(top, 'in/loop'))
})

test.each([
  ['in/a/b', 'in/a/b'],
  ['in/./a/', 'in/a'],
  ['in/link/a', 'out/deep/a'],
  ['in/link/../a', process.platform === 'win32' ? 'in/a' : 'out/a'],
  ['in/missing/../link/a', 'out/deep/a'],
  ['in/missing/../../out', 'out'],
  ['in/dangling', 'out/new'],
  ['in/dangling/a', 'out/new/a'],
])('%s leads to %s', async (path, real) => {
  expect(await realPath(`${top}/${path}`)).toBe(join(top, real))
})

test('keepLink stops at a last link, and at no other', async () => {
  expect(await realPath(`${top}/in/link`, true)).toBe(join(top, 'in/link'))
  expect(await realPath(`${top}/in/link/a`, true)).toBe(join(top, 'out/deep/a'))
})

test('a loop leads nowhere', async () => {
  expect(await realPath(`${top}/in/loop/a`)).toBeUndefined()
})

test('a neighbour with a longer name is not inside', () => {
  expect(isInside(join(top, 'in'), join(top, 'in/a'))).toBe(true)
  expect(isInside(join(top, 'in'), join(top, 'inner'))).toBe(false)
})
