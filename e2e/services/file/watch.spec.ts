import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createPackage } from '@electron/asar'
import type { Page } from '@playwright/test'
import { expect, test } from '../services-app.js'

async function watch(page: Page, params: { path: string; recursive?: boolean }) {
  const watching = await page.evaluateHandle(async (params) => {
    const changes = bus.file.watch(params)
    const seen = [(await changes.next()).value]
    void (async () => {
      for await (const change of changes) seen.push(change)
    })()
    return { changes, seen }
  }, params)
  const take = () => watching.evaluate(({ seen }) => seen.splice(0))
  expect(await take()).toMatchObject([{ type: 'ready', path: params.path }])
  const all: { path: string }[] = []
  return {
    all,
    async expect(type: string, path: string, isDirectory = false) {
      const from = all.length
      const since = async () => all.push(...(await take())) && all.slice(from)
      await expect.poll(since).toContainEqual({ type, path, isDirectory })
    },
    stop: () => watching.evaluate(({ changes }) => changes.return?.()),
  }
}

test('follows a file through saves by rename, deletion and return', async ({ call, editor, inside }) => {
  const path = join(inside, 'note.md')
  writeFileSync(path, '0')
  const watcher = await watch(editor, { path })
  for (const content of ['one', 'three']) {
    await call('file.writeFile', { path, content })
    await watcher.expect('changed', path)
  }
  rmSync(path)
  await watcher.expect('deleted', path)
  writeFileSync(path, 'back')
  await watcher.expect('created', path)
  await watcher.stop()
})

for (const target of ['file', 'folder']) {
  test(`follows a ${target} after its folder has gone and come back`, async ({ editor, inside }) => {
    const folder = join(inside, 'dist')
    const file = join(folder, 'a')
    const path = target === 'file' ? file : folder
    mkdirSync(folder)
    writeFileSync(file, '0')
    const watcher = await watch(editor, { path })
    for (const round of ['deleted', 'moved']) {
      if (round === 'moved') renameSync(folder, join(inside, 'elsewhere'))
      else rmSync(folder, { recursive: true })
      await watcher.expect('deleted', path, target === 'folder')
      expect(watcher.all).toContainEqual({ type: 'deleted', path: file, isDirectory: false })
      mkdirSync(folder)
      writeFileSync(file, '')
      await watcher.expect('created', file)
      writeFileSync(file, round)
      await watcher.expect('changed', file)
    }
    expect(watcher.all.filter((change) => ![folder, file].includes(change.path))).toEqual([])
    await watcher.stop()
  })
}

test('a file that it would never report on is refused', async ({ editor, inside }) => {
  for (const name of ['notes~', '.a.swp', 'a\\b.txt']) {
    const path = join(inside, name)
    writeFileSync(path, '')
    const outcome = (path: string) =>
      bus.file
        .watch({ path })
        .next()
        .catch(({ code }) => code)
    expect(await editor.evaluate(outcome, path), name).toBe('BAD_PARAMS')
  }
})

test("reports a folder's entries by the path that the caller gave", async ({ call, editor, inside }) => {
  const [real, link] = [join(inside, 'real'), join(inside, 'link')]
  mkdirSync(join(real, 'old'), { recursive: true })
  symlinkSync(real, link)
  const watcher = await watch(editor, { path: link })
  writeFileSync(join(real, 'old', 'too deep'), '')
  await call('file.createFile', { path: join(real, 'a') })
  await watcher.expect('created', join(link, 'a'))
  renameSync(join(real, 'old'), join(real, 'new'))
  await watcher.expect('created', join(link, 'new'), true)
  expect(watcher.all.filter(({ path }) => /too deep|\.tmp$/.test(path))).toEqual([])
  await watcher.stop()
})

test('recursive goes into folders, and not through a symlink', async ({ editor, inside, outside }) => {
  mkdirSync(join(inside, 'a', 'b'), { recursive: true })
  symlinkSync(outside, join(inside, 'out'))
  const watcher = await watch(editor, { path: inside, recursive: true })
  writeFileSync(join(outside, 'secret'), '')
  writeFileSync(join(inside, 'a', 'b', 'c'), '')
  await watcher.expect('created', join(inside, 'a', 'b', 'c'))
  expect(watcher.all.filter(({ path }) => path.endsWith('secret'))).toEqual([])
  await watcher.stop()
})

test('an asar archive is not watched as a folder', async ({ editor, inside, outside }) => {
  for (const name of ['a', 'z']) mkdirSync(join(inside, name))
  writeFileSync(join(outside, 'packed'), '')
  await createPackage(outside, join(inside, 'app.asar'))
  const watcher = await watch(editor, { path: inside, recursive: true })
  for (const path of [join(inside, 'a', 'new'), join(inside, 'z', 'new'), join(inside, 'new')]) {
    writeFileSync(path, '')
    await watcher.expect('created', path)
  }
  await watcher.stop()
})

test('a watcher ends with its page, and needs something to watch', async ({ app, editor, inside }) => {
  const watchers = () => app.evaluate(() => process.getActiveResourcesInfo().filter((kind) => kind === 'FSEventWrap'))
  await watch(editor, { path: inside })
  expect(await watchers()).not.toEqual([])
  await editor.reload()
  await expect.poll(watchers).toEqual([])
  const first = (path: string) =>
    bus.file
      .watch({ path })
      .next()
      .catch(({ code }) => code)
  expect(await editor.evaluate(first, join(inside, 'missing'))).toBe('NOT_FOUND')
})
