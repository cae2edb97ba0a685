import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { implement } from 'portbus'
import { createTestHost } from 'portbus/testing'
import { expect, onTestFinished, test } from 'vitest'
import { finder, MAX_RESULTS, workspace } from '../shared/contracts.js'
import { finderService } from './finder.js'

/** The service that the pool runs, here on an in-memory host with no Electron. */
async function finderOn(files: Record<string, string | Buffer> | null) {
  const path = mkdtempSync(join(tmpdir(), 'portbus-finder-'))
  for (const [name, content] of Object.entries(files ?? {})) writeFileSync(join(path, name), content)

  const host = createTestHost()
  host.register(finderService)
  host.register(
    implement(workspace, (service) => {
      service.emit.folder(files && { path, name: 'test' })
      return { choose() {} }
    }),
  )
  await host.start()
  onTestFinished(async () => {
    await host.stop()
    rmSync(path, { recursive: true })
  })

  const api = host.connect({ call: [finder] }).use(finder)
  async function search(query: string) {
    const hits = []
    for await (const { hit } of api.search({ query })) if (hit) hits.push(hit)
    return hits
  }
  return { api, search, path }
}

const many = (count: number) => Object.fromEntries(Array.from({ length: count }, (_, index) => [`${index}.txt`, '']))

test('counts every file, reports progress, and returns the first ones in order', async () => {
  const { api } = await finderOn(many(MAX_RESULTS + 1))
  const progress: number[] = []
  const { files, total } = await api.list(null, { onProgress: ({ found }) => progress.push(found) })
  expect([files.length, total]).toEqual([MAX_RESULTS, MAX_RESULTS + 1])
  expect(files.slice(9, 11).map(({ name }) => name)).toEqual(['9.txt', '10.txt'])
  expect([progress[0], progress.at(-1)]).toEqual([50, MAX_RESULTS])
})

test('leaves out hidden folders and links', async () => {
  const { api, path } = await finderOn({ '.env': '' })
  mkdirSync(join(path, '.git'))
  writeFileSync(join(path, '.git', 'HEAD'), '')
  symlinkSync(path, join(path, 'loop'), 'junction')
  expect((await api.list()).files.map(({ name }) => name)).toEqual(['.env'])
})

test('finds text however it was saved, and none in a binary file', async () => {
  const utf16 = () => Buffer.from('\ufeffone\r\nCafé\r\n', 'utf16le')
  const texts = { be: utf16().swap16(), bom: '\ufeffone\nCafé', cr: 'one\rCafé', le: utf16() }
  const { search } = await finderOn({ ...texts, binary: '\0Café' })
  const lines = [{ number: 2, text: 'Café' }]
  expect(await search('CAFÉ')).toMatchObject(Object.keys(texts).map((name) => ({ name, lines })))
})

test('cuts a long line down to its match, and stops at the limit', async () => {
  const { search } = await finderOn({
    a: `${'x'.repeat(5000)}tea${'x'.repeat(5000)}`,
    b: 'tea\n'.repeat(2000),
    c: 'tea',
  })
  const hits = await search('tea')
  expect(hits[0]?.lines[0]?.text).toMatch(/^…x{24}teax{1,160}$/)
  expect(hits.map(({ lines }) => lines.length)).toEqual([1, MAX_RESULTS - 1])
})

test('fails with its own code when no folder is open', async () => {
  const { api } = await finderOn(null)
  await expect(api.list()).rejects.toMatchObject({ code: 'NO_FOLDER' })
})
