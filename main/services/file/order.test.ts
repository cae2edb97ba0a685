import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs'
import fc from 'fast-check'
import { expect, test, vi } from 'vitest'
import { deferred } from '../../../shared/base/async.js'
import { fileServiceOver, holdBack } from '../../../test/helpers/file-service.js'
import { never } from '../../../test/helpers/started-host.js'
import { tempFolder } from '../../../test/helpers/temp-folder.js'
import { fs } from '../../paths/fs.js'
import { isDraft } from './draft-names.js'

type Files = Awaited<ReturnType<typeof fileServiceOver>>['files']

const read = (path: string) => readFileSync(path, 'utf8')

/** Sends and ends without waiting for anything. */
function writeBytes(files: Files, path: string, text: string) {
  const writer = files.writeBytes({ path })
  for (const letter of text) writer.send(Buffer.from(letter)).catch(() => {})
  writer.end()
  return writer.next().then(({ value }) => value)
}

test('a write after an ended writeBytes wins, though the chunks are still on their way', async () => {
  const { files, at } = await fileServiceOver()
  const older = writeBytes(files, at('a'), 'x'.repeat(200))
  const between = files.readFile({ path: at('a') })
  await files.writeFile({ path: at('a'), content: 'later' })
  expect([await older, await between, read(at('a'))]).toEqual([{ size: 200 }, { content: 'x'.repeat(200) }, 'later'])
})

test('an open writeBytes holds nothing back, and takes effect at its end', async () => {
  const { files, at } = await fileServiceOver()
  const writer = files.writeBytes({ path: at('a') })
  await writer.send(Buffer.from('ended last'))
  await files.writeFile({ path: at('a'), content: 'between' })
  writer.end()
  expect(await files.readFile({ path: at('a') })).toEqual({ content: 'ended last' })
})

test('a writeBytes that is cancelled after its end frees the path', async () => {
  const { files, at } = await fileServiceOver({ a: 'old' })
  const writer = files.writeBytes({ path: at('a') })
  writer.send(Buffer.from('new')).catch(() => {})
  writer.end()
  await writer.return?.()
  expect(await files.readFile({ path: at('a') })).toEqual({ content: 'old' })
})

test('an ended writeBytes whose last chunks never come fails, and frees the path', async () => {
  const { files, handlers, root, at } = await fileServiceOver({ a: 'old' })
  const asked = deferred()
  const next = () => {
    asked.resolve()
    return never()
  }
  const call = { signal: new AbortController().signal, incoming: { [Symbol.asyncIterator]: () => ({ next }) } }
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  const outcome = handlers
    .writeBytes({ path: at('a') }, call)
    .next()
    .catch(({ code }) => code)
  await asked.promise
  vi.advanceTimersByTime(20_000)
  vi.useRealTimers()
  expect([await outcome, await files.readFile({ path: at('a') })]).toEqual(['TIMEOUT', { content: 'old' }])
  expect(readdirSync(root)).toEqual(['a'])
})

test('a burst of writes to different files keeps few of them open', async () => {
  const { files, root, at } = await fileServiceOver()
  let most = 0
  const { rename } = fs
  vi.spyOn(fs, 'rename').mockImplementation((from, to) => {
    most = Math.max(most, readdirSync(root).filter(isDraft).length)
    return rename(from, to)
  })
  await Promise.all(Array.from({ length: 100 }, (_, name) => files.writeFile({ path: at(`${name}`), content: '' })))
  expect(readdirSync(root)).toHaveLength(100)
  expect(most).toBeLessThanOrEqual(8)
})

test('a long delete holds back only what it touches', async () => {
  const { files, root, at } = await fileServiceOver({ 'big/slow': '', 'other/a': 'a' })
  const { reached, release } = holdBack('unlink', 'slow')
  const deleting = files.delete({ path: at('big'), recursive: true })
  await reached
  const later = [files.exists({ path: at('big', 'slow') }), files.listDirectory({ path: root })] as const

  expect(await files.stat({ path: root })).toMatchObject({ isDirectory: true })
  await files.createDirectory({ path: root })
  await files.writeFile({ path: at('beside'), content: '' })
  await files.rename({ oldPath: at('other', 'a'), newPath: at('other', 'b') })
  expect((await files.listDirectory({ path: at('other') })).entries).toMatchObject([{ name: 'b' }])
  expect(existsSync(at('big', 'slow'))).toBe(true)

  release()
  const [{ exists }, { entries }] = await Promise.all([...later, deleting])
  expect([exists, entries.map(({ name }) => name)]).toEqual([false, ['other', 'beside']])
})

test('a path that was checked before a symlink moved into it is checked again', async () => {
  const outside = tempFolder({ secret: 'secret' })
  const { files, at } = await fileServiceOver({ 'from/file': '', 'inner/kept': '' })
  symlinkSync(outside, at('from', 'out'), 'junction')
  symlinkSync(at('inner'), at('from', 'in'), 'junction')
  const { reached, release } = holdBack('rename', 'from')
  const calls = Promise.allSettled([
    files.rename({ oldPath: at('from'), newPath: at('to') }),
    files.readFile({ path: at('to', 'out', 'secret') }),
    files.writeFile({ path: at('to', 'out', 'new'), content: '' }),
    files.writeFile({ path: at('to', 'in', 'new'), content: 'first' }),
    files.writeFile({ path: at('to', 'in', 'new'), content: 'second' }),
  ])
  await reached
  // By its answer, every earlier call has been admitted.
  await files.createDirectory({ path: at('elsewhere') })
  release()
  const codes = (await calls).map((each) => (each.status === 'rejected' ? each.reason.code : 'ok'))
  expect(codes).toEqual(['ok', 'FORBIDDEN', 'FORBIDDEN', 'ok', 'ok'])
  expect([readdirSync(outside), read(at('inner', 'new'))]).toEqual([['secret'], 'second'])
})

test('calls made at once give what they would give one by one', async () => {
  const { files, at } = await fileServiceOver()
  const names = fc.array(fc.constantFrom('a', 'b'), { minLength: 1, maxLength: 3 })
  const step = fc.tuple(fc.nat(7), names, names)
  let round = 0
  const outcomes = async (steps: [number, string[], string[]][], isOneByOne: boolean) => {
    const top = String(round++)
    await files.createDirectory({ path: at(top) })
    const calls = []
    for (const [index, [kind, first, second]] of [...steps, [7, [], []] as const].entries()) {
      const path = at(top, ...first)
      const make: (() => Promise<unknown>)[] = [
        () => files.writeFile({ path, content: `text ${index}` }),
        () => writeBytes(files, path, `bytes ${index}`),
        () => files.createDirectory({ path }),
        () => files.delete({ path, recursive: true }),
        () => files.rename({ oldPath: path, newPath: at(top, ...second), overwrite: true }),
        () => files.readFile({ path }),
        () => files.exists({ path }),
        async () => (await files.listDirectory({ path })).entries.map(({ name, size }) => [name, size]),
      ]
      calls.push(make[kind]?.().catch(({ code }) => code))
      // A listing that waits long for a move lets later changes in its folder pass.
      if (isOneByOne || kind === 7) await calls.at(-1)
    }
    return Promise.all(calls)
  }
  const property = fc.asyncProperty(fc.array(step, { minLength: 4, maxLength: 12 }), async (steps) => {
    expect(await outcomes(steps, false)).toEqual(await outcomes(steps, true))
  })
  await fc.assert(property, { seed: 13, numRuns: 40 })
})
