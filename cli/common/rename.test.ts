import { expect, test, vi } from 'vitest'
import { renamePatiently } from './rename.js'

test('a rename that is refused once is tried again on Windows alone', () => {
  const refuse = () => {
    throw Object.assign(new Error('held'), { code: 'EPERM' })
  }
  const rename = vi.fn().mockImplementationOnce(refuse)
  renamePatiently('a', 'b', 'win32', rename)
  expect(rename).toHaveBeenCalledTimes(2)
  expect(() => renamePatiently('a', 'b', 'linux', rename.mockImplementationOnce(refuse))).toThrow('held')
})
