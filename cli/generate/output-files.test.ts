import { renameSync } from 'node:fs'
import { expect, test, vi } from 'vitest'
import { projectWith } from './fixtures/project.js'
import { MARK, writeFiles } from './output-files.js'

vi.mock('node:fs', { spy: true })

test('when the last file cannot be replaced, those before it are put back', async () => {
  const real = await vi.importActual<typeof import('node:fs')>('node:fs')
  const project = projectWith({ 'old.ts': `${MARK} old` })
  const files = ['old.ts', 'deep/er/new.ts', 'locked.ts'].map((name) => ({
    path: project.path(name),
    text: `${MARK} new`,
  }))
  vi.mocked(renameSync)
    .mockImplementationOnce(real.renameSync)
    .mockImplementationOnce(real.renameSync)
    .mockImplementationOnce(() => {
      throw new Error('EBUSY')
    })
  expect(() => writeFiles(files, console)).toThrow(/^Can't write .*locked\.ts: EBUSY$/)
  expect([project.list(), project.read('old.ts')]).toEqual([['old.ts'], `${MARK} old`])
})
