import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { basename, dirname, join, relative } from 'node:path'
import type { Page } from '@playwright/test'
import { callerIn, closeWindow, expect, openPage, type ServicesApp, test } from '../services-app.js'

const FORBIDDEN = { code: 'FORBIDDEN' }

function secretIn(folder: string, name = 'secret.txt'): string {
  mkdirSync(folder, { recursive: true })
  writeFileSync(join(folder, name), 'secret')
  return join(folder, name)
}

function userPicks(app: ServicesApp, path: string): Promise<void> {
  return app.evaluate(({ electron: { dialog } }, path) => {
    dialog.showOpenDialog = async () => ({ canceled: false, filePaths: [path] })
    dialog.showSaveDialog = async () => ({ canceled: false, filePath: path })
  }, path)
}

/** Drags a file in from outside, through Chromium's own input path. Gives what the page read of it, at once. */
async function drop(page: Page, path: string): Promise<unknown> {
  const reading = await page.evaluateHandle(() => ({
    done: new Promise((resolve) => {
      document.ondragover = (event) => event.preventDefault()
      document.ondrop = ({ dataTransfer }) =>
        resolve(bus.file.readFile({ path: window.portbus.pathForFile(dataTransfer?.files[0] as File) }))
    }),
  }))
  const session = await page.context().newCDPSession(page)
  const data = { items: [], files: [path], dragOperationsMask: 1 }
  for (const type of ['dragEnter', 'dragOver', 'drop'] as const) {
    await session.send('Input.dispatchDragEvent', { type, x: 10, y: 10, data })
  }
  return reading.evaluate(({ done }) => done)
}

test('no method leaves the roots, by any spelling', async ({ call, editor, inside, outside }) => {
  const secret = secretIn(outside)
  const own = secretIn(inside, 'own')
  mkdirSync(join(outside, 'deep'))
  symlinkSync(outside, join(inside, 'out'))
  symlinkSync(join(outside, 'deep'), join(inside, 'deep'))
  const paths = [
    secret,
    join(outside, 'missing'),
    `${inside}/${relative(inside, secret)}`,
    `${inside}/out/secret.txt`,
    `${inside}/out/missing/below`,
    `${inside}/deep/../secret.txt`,
    `${inside}/missing/../out/secret.txt`,
    'secret.txt',
  ]
  const methods = [
    'readFile',
    'writeFile',
    'createFile',
    'createDirectory',
    'delete',
    'exists',
    'stat',
    'listDirectory',
  ]
  for (const path of paths) {
    for (const method of methods) {
      await expect(call(`file.${method}`, { path, content: 'x' }), `${method} ${path}`).rejects.toMatchObject(FORBIDDEN)
    }
    await expect(call('file.rename', { oldPath: path, newPath: `${own}2` })).rejects.toMatchObject(FORBIDDEN)
    await expect(call('file.rename', { oldPath: own, newPath: path, overwrite: true })).rejects.toMatchObject(FORBIDDEN)
    const codes = await editor.evaluate((path) => {
      const streams = [bus.file.readBytes({ path }), bus.file.writeBytes({ path }), bus.file.watch({ path })]
      return Promise.all(streams.map((stream) => stream.next().catch(({ code }) => code)))
    }, path)
    expect(codes).toEqual(['FORBIDDEN', 'FORBIDDEN', 'FORBIDDEN'])
  }
  expect([readdirSync(outside), readFileSync(secret, 'utf8')]).toEqual([['deep', 'secret.txt'], 'secret'])
})

test('a symlink that leads out can be deleted, and not followed', async ({ call, inside, outside }) => {
  const secret = secretIn(outside)
  symlinkSync(join(outside, 'new'), join(inside, 'dangling'))
  symlinkSync(outside, join(inside, 'out'))
  await expect(call('file.writeFile', { path: join(inside, 'dangling'), content: '' })).rejects.toMatchObject(FORBIDDEN)
  await call('file.delete', { path: `${inside}/out/`, recursive: true })
  expect([readdirSync(inside), readdirSync(outside)]).toEqual([['dangling'], [basename(secret)]])
  await expect(call('file.delete', { path: dirname(inside), recursive: true })).rejects.toMatchObject(FORBIDDEN)
})

test("a page can't move a symlink in between a check and a read", async ({ editor, inside, outside }) => {
  secretIn(outside)
  symlinkSync(outside, join(inside, 'a'))
  const outcomes = await editor.evaluate(async (folder) => {
    const reads = []
    for (let round = 0; round < 100; round++) {
      const [from, to] = round % 2 ? ['b', 'a'] : ['a', 'b']
      reads.push(bus.file.readFile({ path: `${folder}/${to}/secret.txt` }).catch(({ code }) => code))
      await bus.file.rename({ oldPath: `${folder}/${from}`, newPath: `${folder}/${to}` })
    }
    return [...new Set(await Promise.all(reads))]
  }, inside)
  expect(outcomes).toEqual(['FILE_NOT_FOUND'])
})

test('a picked file is admitted for that window alone, across reloads', async ({ app, outside }) => {
  const [path, sibling] = [secretIn(outside), secretIn(outside, 'secret.txt.bak')]
  const picker = await openPage(app, 'picker')
  const call = callerIn(picker)
  await userPicks(app, path)
  await call('dialog.openFile')
  await picker.reload()
  await call('file.writeFile', { path, content: 'mine' })
  expect(await call('file.readFile', { path })).toEqual({ content: 'mine' })
  await expect(call('file.readFile', { path: sibling })).rejects.toMatchObject(FORBIDDEN)
  await expect(call('file.listDirectory', { path: outside })).rejects.toMatchObject(FORBIDDEN)
  await expect(callerIn(await app.window('editor'))('file.readFile', { path })).rejects.toMatchObject(FORBIDDEN)
  expect(await app.invoke('relay.invoke', ['file.readFile', { path }])).toEqual(FORBIDDEN)

  await closeWindow(app, 'picker')
  await expect(callerIn(await openPage(app, 'picker'))('file.readFile', { path })).rejects.toMatchObject(FORBIDDEN)
  await closeWindow(app, 'picker')
})

test('a picked folder brings its files, and a place to save may be new', async ({ app, call, outside }) => {
  const path = secretIn(join(outside, 'project', 'src'))
  await userPicks(app, join(outside, 'project'))
  await call('dialog.openDirectory')
  expect(await call('file.readFile', { path })).toEqual({ content: 'secret' })

  await userPicks(app, join(outside, 'new.txt'))
  await call('file.writeFile', { ...(await call('dialog.saveFile')), content: '' })
  expect(existsSync(join(outside, 'new.txt'))).toBe(true)
})

test("a worker's pick is the worker's, and main can admit a path", async ({ app, call, outside }) => {
  const path = secretIn(outside)
  await userPicks(app, path)
  await app.invoke('relay.invoke', ['dialog.openFile'])
  expect(await app.invoke('relay.invoke', ['file.readFile', { path }])).toEqual({ content: 'secret' })
  await expect(call('file.readFile', { path })).rejects.toMatchObject(FORBIDDEN)
  await app.evaluate(({ host }, path) => host.admitPath(host.windowOf('editor') as never, path), path)
  expect(await call('file.readFile', { path })).toEqual({ content: 'secret' })
})

test('a dropped file is admitted at once, for that window alone', async ({ app, editor, outside }) => {
  const path = secretIn(outside)
  expect(await drop(editor, path)).toEqual({ content: 'secret' })
  await expect(callerIn(await openPage(app, 'other'))('file.readFile', { path })).rejects.toMatchObject(FORBIDDEN)
  await closeWindow(app, 'other')
})

test("a page can't forge a pick or a drop", async ({ app, call, editor, outside }) => {
  const path = secretIn(outside)
  const named = await editor.evaluate((path) => {
    const made = Object.defineProperty(new File(['x'], path), 'path', { value: path })
    return [made, path, { path, name: path }].map((fake) => {
      try {
        return window.portbus.pathForFile(fake as File)
      } catch {
        return 'threw'
      }
    })
  }, path)
  expect(named).toEqual(['', 'threw', 'threw'])
  await app.evaluate(({ electron: { dialog } }, filePath) => {
    dialog.showSaveDialog = async () => ({ canceled: true, filePath })
  }, path)
  await call('dialog.saveFile', { initialDirectory: outside, defaultFileName: basename(path) })
  await expect(call('file.readFile', { path })).rejects.toMatchObject(FORBIDDEN)
})

test('only a window named in `remember` keeps its paths across restarts', async ({ launch }, info) => {
  const userData = info.outputPath('user-data')
  const pathOf = (name: string) => secretIn(info.outputPath('files'), name)
  const first = await launch({ userData })
  for (const [name, page] of Object.entries({ editor: first.window('editor'), other: openPage(first, 'other') })) {
    await userPicks(first, pathOf(name))
    await callerIn(await page)('dialog.openFile')
  }
  await first.close()
  // The file's name and text as 0.1.0 wrote them, so that what it remembered stays in reach.
  const released = JSON.stringify({ editor: [{ path: pathOf('editor'), origin: 'file://' }] })
  expect(readFileSync(join(userData, 'portbus-paths.json'), 'utf8')).toBe(released)

  const second = await launch({ userData })
  const [editor, other] = [callerIn(await second.window('editor')), callerIn(await openPage(second, 'other'))]
  expect(await editor('file.readFile', { path: pathOf('editor') })).toEqual({ content: 'secret' })
  for (const name of ['editor', 'other']) {
    await expect(other('file.readFile', { path: pathOf(name) })).rejects.toMatchObject(FORBIDDEN)
  }
})

test('by default there are no roots, even for main', async ({ launch }) => {
  const app = await launch({ env: { DEFAULTS: '1' } })
  await app.window('editor')
  await expect(app.invoke('file.exists', { path: app.userData })).rejects.toMatchObject(FORBIDDEN)
})
