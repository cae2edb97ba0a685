import * as fs from 'node:fs'
import { join } from 'node:path'
import { createPackage } from '@electron/asar'
import { expect, openPage, test } from '../services-app.js'

const read = (...path: string[]) => fs.readFileSync(join(...path), 'utf8')

test('writes, reads, describes and lists', async ({ call, inside }) => {
  const path = join(inside, 'new folder', 'nöte.txt')
  await call('file.writeFile', { path, content: 'é\r\n' })
  await call('file.createFile', { path: join(inside, 'a.txt') })
  await call('file.createDirectory', { path: join(inside, 'z', 'deep') })
  expect(read(path)).toBe('é\r\n')
  expect(await call('file.readFile', { path })).toEqual({ content: 'é\r\n' })
  expect(await call('file.exists', { path })).toEqual({ exists: true })
  expect(await call('file.exists', { path: join(path, 'below') })).toEqual({ exists: false })

  const facts = { isFile: true, isDirectory: false, size: 4, modified: fs.statSync(path).mtime.toISOString() }
  const nothing = { exists: false, isFile: false, isDirectory: false, size: 0, modified: '' }
  expect(await call('file.stat', { path })).toEqual({ exists: true, ...facts })
  expect(await call('file.stat', { path: `${path}x` })).toEqual(nothing)
  expect(await call('file.listDirectory', { path: join(inside, 'new folder') })).toEqual({
    entries: [{ name: 'nöte.txt', path, ...facts }],
  })
  expect((await call('file.listDirectory', { path: inside })).entries).toMatchObject([
    { name: 'new folder', isDirectory: true, size: 0 },
    { name: 'z', isDirectory: true },
    { name: 'a.txt', isFile: true, size: 0 },
  ])
})

test('renames and deletes', async ({ call, inside }) => {
  const [a, b, moved] = [join(inside, 'a'), join(inside, 'b'), join(inside, 'sub', 'c')]
  await call('file.createFile', { path: a, content: 'A' })
  await call('file.createFile', { path: b, content: 'B' })
  await call('file.rename', { oldPath: a, newPath: b, overwrite: true })
  await call('file.rename', { oldPath: b, newPath: moved })
  expect([fs.readdirSync(inside), read(moved)]).toEqual([['sub'], 'A'])
  await call('file.createFile', { path: a })
  await call('file.delete', { path: a })
  await call('file.delete', { path: join(inside, 'sub'), recursive: true })
  expect(fs.readdirSync(inside)).toEqual([])
})

test('each failure has its code, and loses nothing', async ({ call, inside }) => {
  const [file, other, missing] = [join(inside, 'file'), join(inside, 'other'), join(inside, 'missing')]
  fs.writeFileSync(file, 'kept')
  fs.writeFileSync(other, 'kept too')
  const cases: [string, object, string][] = [
    ['readFile', { path: missing }, 'FILE_NOT_FOUND'],
    ['readFile', { path: inside }, 'FILE_NOT_FOUND'],
    ['listDirectory', { path: missing }, 'DIRECTORY_NOT_FOUND'],
    ['listDirectory', { path: file }, 'DIRECTORY_NOT_FOUND'],
    ['createFile', { path: file, content: 'new' }, 'FILE_EXISTS'],
    ['createDirectory', { path: file }, 'FILE_EXISTS'],
    ['writeFile', { path: inside, content: '' }, 'NOT_A_FILE'],
    ['writeFile', { path: join(file, 'below'), content: '' }, 'DIRECTORY_NOT_FOUND'],
    ['writeFile', { path: file }, 'BAD_PARAMS'],
    ['readFile', { path: `${file}\0.txt` }, 'BAD_PARAMS'],
    ['delete', { path: missing }, 'NOT_FOUND'],
    ['delete', { path: inside }, 'DIRECTORY_NOT_EMPTY'],
    ['rename', { oldPath: missing, newPath: file }, 'NOT_FOUND'],
    ['rename', { oldPath: file, newPath: other }, 'FILE_EXISTS'],
    ['rename', { oldPath: inside, newPath: missing }, 'BAD_PARAMS'],
  ]
  for (const [method, params, code] of cases) {
    await expect(call(`file.${method}`, params), `${method} ${JSON.stringify(params)}`).rejects.toMatchObject({ code })
  }
  expect([fs.readdirSync(inside), read(file), read(other)]).toEqual([['file', 'other'], 'kept', 'kept too'])
})

test('reads text as people save it, and keeps its encoding when asked', async ({ call, inside }) => {
  const path = join(inside, 'text')
  const content = '“é” €\r\n'
  const utf16 = () => Buffer.from(`\ufeff${content}`, 'utf16le')
  for (const bytes of [Buffer.from(content), Buffer.from(`\ufeff${content}`), utf16(), utf16().swap16()]) {
    fs.writeFileSync(path, bytes)
    expect(await call('file.readFile', { path })).toEqual({ content })
    await call('file.writeFile', { path, content, encoding: 'keep' })
    expect(fs.readFileSync(path)).toEqual(bytes)
  }
  fs.writeFileSync(path, Buffer.from('93e99420800d0a', 'hex'))
  await expect(call('file.readFile', { path })).rejects.toThrow('`encoding`')
  expect(await call('file.readFile', { path, encoding: 'windows-1252' })).toEqual({ content })
  fs.writeFileSync(path, Buffer.from('93fa967b', 'hex'))
  expect(await call('file.readFile', { path, encoding: 'shift_jis' })).toEqual({ content: '日本' })
})

test('a write replaces the file in one step, keeps its mode, and goes through a symlink', async ({ call, inside }) => {
  const [path, link] = [join(inside, 'run.sh'), join(inside, 'link')]
  fs.writeFileSync(path, 'old')
  fs.chmodSync(path, 0o775)
  fs.symlinkSync(path, link)
  const { mode } = fs.statSync(path)
  const reader = fs.openSync(path, 'r')
  await call('file.writeFile', { path: link, content: 'new' })
  expect([fs.readFileSync(reader, 'utf8'), read(path), fs.statSync(path).mode]).toEqual(['old', 'new', mode])
  expect([fs.readdirSync(inside), fs.readlinkSync(link)]).toEqual([['link', 'run.sh'], path])
  fs.closeSync(reader)
})

test('calls take effect in the order made', async ({ editor, inside }) => {
  const seen = await editor.evaluate(
    (path) => {
      for (let size = 20; size > 0; size--) void bus.file.writeFile({ path, content: 'x'.repeat(size ** 4) })
      return bus.file.readFile({ path })
    },
    join(inside, 'draft'),
  )
  expect(seen).toEqual({ content: 'x' })
})

test('writes that wait their turn outlive the window that made them', async ({ app, inside }) => {
  const page = await openPage(app, 'closing')
  await app.evaluate(({ host }) => {
    const off = host.intercept((call, next) => {
      const done = next()
      if ((call.params as { content?: string })?.content !== 'last') return done
      off()
      host.windowOf('closing')?.destroy()
      return done
    })
  })
  const path = join(inside, 'saved')
  await page.evaluate((path) => {
    setTimeout(() => {
      for (const content of ['a', 'b', 'c', 'last']) void bus.file.writeFile({ path, content })
    })
  }, path)
  await expect.poll(() => fs.existsSync(path) && read(path)).toBe('last')
})

test('a broken entry does not fail a listing', async ({ call, inside, outside }) => {
  fs.writeFileSync(join(inside, 'good'), 'abc')
  fs.symlinkSync('good', join(inside, 'link'))
  fs.symlinkSync('nowhere', join(inside, 'dangling'))
  fs.symlinkSync('loop', join(inside, 'loop'))
  fs.symlinkSync(outside, join(inside, 'out'))
  const neither = { isFile: false, isDirectory: false, size: 0 }
  expect((await call('file.listDirectory', { path: inside })).entries).toMatchObject([
    { name: 'dangling', ...neither },
    { name: 'good', isFile: true, size: 3 },
    { name: 'link', isFile: true, size: 3 },
    { name: 'loop', ...neither },
    { name: 'out', ...neither },
  ])
})

test('an asar archive is a file like any other', async ({ call, inside, outside }) => {
  fs.writeFileSync(join(outside, 'packed.txt'), 'packed')
  await createPackage(outside, join(inside, 'app.asar'))
  fs.writeFileSync(join(inside, 'broken.asar'), 'text')
  expect((await call('file.listDirectory', { path: inside })).entries).toMatchObject([
    { isFile: true },
    { isFile: true },
  ])
  expect(await call('file.readFile', { path: join(inside, 'broken.asar') })).toEqual({ content: 'text' })
  await call('file.delete', { path: inside, recursive: true })
  expect(fs.existsSync(inside)).toBe(false)
})

test('streams bytes out and in', async ({ editor, inside }) => {
  const bytes = Buffer.alloc(3_000_001, 'abc\0\xffdefg', 'latin1')
  fs.writeFileSync(join(inside, 'from'), bytes)
  const outcome = await editor.evaluate(async (folder) => {
    const writer = bus.file.writeBytes({ path: `${folder}/to` })
    for await (const chunk of bus.file.readBytes({ path: `${folder}/from` })) await writer.send(chunk)
    const early = await bus.file.exists({ path: `${folder}/to` })
    writer.end()
    const replies = await Array.fromAsync(writer)
    const part = await Array.fromAsync(bus.file.readBytes({ path: `${folder}/to`, start: 2, end: 5 }))
    return { early, replies, part: part.flatMap((chunk) => [...chunk]) }
  }, inside)
  expect(outcome).toEqual({ early: { exists: false }, replies: [{ size: bytes.length }], part: [99, 0, 255] })
  expect(fs.readFileSync(join(inside, 'to')).equals(bytes)).toBe(true)
})

test('a byte stream that is cut off leaves the old file and nothing else', async ({ editor, inside }) => {
  const path = join(inside, 'kept')
  fs.writeFileSync(path, 'old')
  await editor.evaluate((path) => bus.file.writeBytes({ path }).send(new Uint8Array(10)), path)
  await expect.poll(() => fs.readdirSync(inside)).toHaveLength(2)
  await editor.reload()
  await expect.poll(() => fs.readdirSync(inside)).toEqual(['kept'])
  expect(read(path)).toBe('old')
})

test("writeFile takes Node's names for encodings, and refuses a name that is too long", async ({ call, inside }) => {
  const path = join(inside, 'spelled')
  for (const [encoding, bytes] of [
    ['utf8', 'c3a9'],
    ['utf16le', 'fffee900'],
  ]) {
    await call('file.writeFile', { path, content: 'é', encoding })
    expect(fs.readFileSync(path, 'hex')).toBe(bytes)
  }
  await expect(call('file.writeFile', { path: join(inside, 'x'.repeat(300)), content: '' })).rejects.toMatchObject({
    code: 'BAD_PARAMS',
  })
})

test('a write that follows an ended writeBytes wins', async ({ editor, inside }) => {
  const seen = await editor.evaluate(
    async (path) => {
      const writer = bus.file.writeBytes({ path })
      for (let count = 0; count < 40; count++) void writer.send(new Uint8Array(500_000))
      writer.end()
      const [{ size }] = await Promise.all([bus.file.stat({ path }), bus.file.writeFile({ path, content: 'later' })])
      return [size, await Array.fromAsync(writer), await bus.file.readFile({ path })]
    },
    join(inside, 'raced'),
  )
  expect(seen).toEqual([20_000_000, [{ size: 20_000_000 }], { content: 'later' }])
})

test("Electron's decoders read Windows' code pages, with their extensions", async ({ call, inside }) => {
  const path = join(inside, 'text')
  for (const [encoding, bytes, content] of [
    ['cp932', '93fa8740', '日①'],
    ['cp949', '8c63b0a1', '똠가'],
    ['utf-8', '61ff', 'a\ufffd'],
  ] as const) {
    fs.writeFileSync(path, bytes, 'hex')
    expect(await call('file.readFile', { path, encoding, invalid: 'replace' })).toEqual({ content })
  }
})

test('the draft of an app that was killed is gone after its next start', async ({ launch }, info) => {
  const userData = info.outputPath('user-data')
  const first = await launch({ userData })
  const folder = join(await first.evaluate(({ root }) => root), 'deep', 'down')
  const page = await first.window('editor')
  await page.evaluate((path) => bus.file.writeBytes({ path }).send(new Uint8Array(10)), join(folder, 'a'))
  await expect.poll(() => fs.existsSync(folder) && fs.readdirSync(folder).length).toBe(1)
  const closed = first.electron.waitForEvent('close')
  process.kill(await first.evaluate(() => process.pid), 'SIGKILL')
  await closed
  await launch({ userData })
  await expect.poll(() => fs.readdirSync(folder)).toEqual([])
})
