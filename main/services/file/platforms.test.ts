import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs'
import { sep, toNamespacedPath } from 'node:path'
import { expect, test, vi } from 'vitest'
import { fileServiceOver } from '../../../test/helpers/file-service.js'
import { tempFolder } from '../../../test/helpers/temp-folder.js'
import { fs } from '../../paths/fs.js'
import { HELD, whileBusy } from './busy.js'
import { translate } from './failures.js'

const failure = (code: string) => Object.assign(new Error(code), { code })
const outcomeOf = (call: Promise<unknown>) =>
  call.then(
    () => 'ok',
    ({ code }) => code,
  )

test.each(HELD)('Windows gets more tries after %s, and then it is FILE_BUSY', async (code) => {
  const step = vi.fn().mockRejectedValue(failure(code))
  const error = await whileBusy(step, HELD, 'win32', [0, 0]).catch((error) => translate(error, 'a.txt'))
  expect([error, step.mock.calls.length]).toMatchObject([{ code: 'FILE_BUSY', data: { path: 'a.txt' } }, 3])
  step.mockRejectedValueOnce(failure(code)).mockResolvedValueOnce('done')
  expect(await whileBusy(step, HELD, 'win32')).toBe('done')
})

test.each([
  ['darwin', 'EPERM'],
  ['win32', 'ENOENT'],
])('on %s, %s is final', async (platform, code) => {
  const step = vi.fn().mockRejectedValue(failure(code))
  expect([await outcomeOf(whileBusy(step, HELD, platform)), step.mock.calls.length]).toEqual([code, 1])
})

test('where this system holds a file for a moment, a write and a delete go through', async () => {
  const { files, at } = await fileServiceOver({ a: 'old', 'folder/b': '' })
  const expected = process.platform === 'win32' ? 'ok' : 'FILE_BUSY'
  vi.spyOn(fs, 'rename').mockRejectedValueOnce(failure('EBUSY'))
  expect(await outcomeOf(files.writeFile({ path: at('a'), content: 'new' }))).toBe(expected)
  expect(readFileSync(at('a'), 'utf8')).toBe(expected === 'ok' ? 'new' : 'old')
  vi.spyOn(fs, 'unlink').mockRejectedValueOnce(failure('EBUSY'))
  expect(await outcomeOf(files.delete({ path: at('folder'), recursive: true }))).toBe(expected)
})

test.each(['NUL', 'dot.', 'space ', 'a.txt:stream'])(
  'the name %j is refused on Windows, and works elsewhere',
  async (name) => {
    const { files, root, at } = await fileServiceOver()
    const outcome = await outcomeOf(files.writeFile({ path: at(name), content: '' }))
    expect([outcome, readdirSync(root)]).toEqual(process.platform === 'win32' ? ['BAD_PARAMS', []] : ['ok', [name]])
  },
)

test.each([
  ['works', false],
  ['fails', true],
])('on a volume where realpath %s, a root is a root in any letter case', async (_name, fails) => {
  if (fails) vi.spyOn(fs, 'realpath').mockRejectedValue(failure('EISDIR'))
  const { files, at } = await fileServiceOver({ 'inner root/a': 'kept' })
  const ignoresCase = existsSync(at('INNER ROOT'))
  const refusal = ignoresCase ? 'FORBIDDEN' : 'NOT_FOUND'
  expect(await outcomeOf(files.delete({ path: at('Inner Root'), recursive: true }))).toBe(refusal)
  expect(await outcomeOf(files.rename({ oldPath: at('INNER ROOT'), newPath: at('b') }))).toBe(refusal)
  const path = at('inner root', 'a')
  expect(await files.readFile({ path: ignoresCase ? path.toUpperCase() : path })).toEqual({ content: 'kept' })
  const changes = files.watch({ path })
  expect((await changes.next()).value).toMatchObject({ type: 'ready' })
  await changes.return?.()
})

test('where realpath fails, a symlink still leads nowhere out of reach', async () => {
  vi.spyOn(fs, 'realpath').mockRejectedValue(failure('EISDIR'))
  const { files, at } = await fileServiceOver()
  symlinkSync(tempFolder({ secret: '' }), at('out'), 'junction')
  expect(await outcomeOf(files.readFile({ path: at('out', 'secret') }))).toBe('FORBIDDEN')
})

test('a rename that changes only the case reaches the disk with the new name', async () => {
  const { files, at } = await fileServiceOver({ 'notes.txt': '' })
  const rename = vi.spyOn(fs, 'rename')
  await files.rename({ oldPath: at('notes.txt'), newPath: at('Notes.txt') })
  expect(rename.mock.calls).toEqual([[at('notes.txt'), at('Notes.txt')]])
})

test("a path may have forward slashes, or Windows' long form", async () => {
  const { files, root, at } = await fileServiceOver({ 'a/b': 'text' })
  for (const path of [at('a', 'b').replaceAll(sep, '/'), toNamespacedPath(at('a', 'b'))]) {
    expect(await files.readFile({ path })).toEqual({ content: 'text' })
  }
  expect(await outcomeOf(files.delete({ path: toNamespacedPath(root) + sep, recursive: true }))).toBe('FORBIDDEN')
})
