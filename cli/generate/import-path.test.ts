import { posix, win32 } from 'node:path'
import { expect, test } from 'vitest'
import { importPath } from './import-path.js'

test('an import is relative, with forward slashes', () => {
  expect(importPath('C:\\app\\main\\host', 'c:\\app\\shared\\types', win32)).toBe('../shared/types')
  expect(importPath('/app/host', '/app/.generated/types', posix)).toBe('./.generated/types')
})

test.each([
  ['C:\\app\\host', 'D:\\app\\types'],
  ['C:\\app\\host', '\\\\server\\share\\types'],
  ['\\\\server\\one\\host', '\\\\server\\two\\types'],
])('no import leads from %s to %s', (from, to) => {
  expect(() => importPath(from, to, win32)).toThrow(/another drive.*--shared-output/)
})
