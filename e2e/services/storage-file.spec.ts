import { chmodSync, copyFileSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, type ServicesApp, test } from './services-app.js'
import { storedValues } from './stored-values.js'

const STORED = fileURLToPath(new URL('stored', import.meta.url))
const FORMAT_1 = readFileSync(join(STORED, 'format-1.sqlite'))

function useFile(app: ServicesApp, path: string): Promise<void> {
  return app.evaluate(({ useStorage }, path) => useStorage(path), path)
}

/** The stored file with a number of SQLite's header replaced. */
function withHeader(offset: number, value: number): Buffer {
  const bytes = Buffer.from(FORMAT_1)
  bytes.writeUInt32BE(value, offset)
  return bytes
}

for (const name of readdirSync(STORED)) {
  test(`${name} opens, with every value as it was stored`, async ({ app, outside }) => {
    copyFileSync(join(STORED, name), join(outside, name))
    await useFile(app, join(outside, name))
    const values = storedValues()
    expect(await app.invoke('storage.kvKeys')).toEqual({ keys: Object.keys(values).sort() })
    for (const [key, value] of Object.entries(values)) {
      expect(await app.invoke('storage.kvGet', { key })).toStrictEqual({ value })
    }
    expect(await app.invoke('storage.kvSet', { key: 'new', value: 1 })).toEqual({ ok: true })
  })
}

const REFUSED: [string, Buffer, string][] = [
  ['a newer file', withHeader(60, 99), 'STORAGE_TOO_NEW'],
  ["another program's database", withHeader(68, 0), 'STORAGE_CORRUPT'],
  ['a text file', Buffer.from('{"these":"are my settings"}'), 'STORAGE_CORRUPT'],
  ['a file of one byte', Buffer.from('x'), 'STORAGE_CORRUPT'],
  ['a file that is cut short', FORMAT_1.subarray(0, 5000), 'STORAGE_CORRUPT'],
  ['a file with a damaged page', Buffer.from(FORMAT_1).fill(0xab, 4096, 8192), 'STORAGE_CORRUPT'],
]

for (const [what, bytes, code] of REFUSED) {
  test(`${what} gives ${code} and stays as it is`, async ({ app, call, outside }) => {
    const path = join(outside, 'storage.sqlite')
    writeFileSync(path, bytes)
    await useFile(app, path)
    const refusal = { code, data: { path }, message: expect.stringContaining(path) }
    await expect(call('storage.kvSet', { key: 'a', value: 1 })).rejects.toMatchObject(refusal)
    await expect(call('storage.kvClear')).rejects.toMatchObject(refusal)
    expect(await app.evaluate(async ({ host }) => (await host.health()).status)).toBe('unhealthy')
    expect(readFileSync(path).equals(bytes)).toBe(true)

    rmSync(path)
    expect(await call('storage.kvSet', { key: 'a', value: 1 })).toEqual({ ok: true })
  })
}

test('one unreadable value leaves the other keys, and can be replaced', async ({ app, call, outside }) => {
  const bytes = Buffer.from(FORMAT_1)
  bytes.write('["spurse"', bytes.indexOf('["sparse"'))
  writeFileSync(join(outside, 'storage.sqlite'), bytes)
  await useFile(app, join(outside, 'storage.sqlite'))
  await expect(call('storage.kvGet', { key: 'sparse' })).rejects.toThrow(/"sparse".*Set or delete that key/)
  expect((await call('storage.kvKeys')).keys).toContain('text')
  await call('storage.kvSet', { key: 'sparse', value: 1 })
  expect(await call('storage.kvGet', { key: 'sparse' })).toEqual({ value: 1 })
})

test("a relative path is under userData, and ':memory:' keeps nothing", async ({ app, call }) => {
  expect(existsSync(join(app.userData, 'portbus-storage.sqlite'))).toBe(true)
  for (const [path, kept] of [
    ['new folder é/kv.sqlite', 1],
    [':memory:', null],
  ] as const) {
    await useFile(app, path)
    await call('storage.kvSet', { key: 'a', value: 1 })
    await useFile(app, path)
    expect(await call('storage.kvGet', { key: 'a' })).toEqual({ value: kept })
    expect(existsSync(join(app.userData, path))).toBe(kept === 1)
  }
})

test('a read-only file can be read, refuses a write, and takes it once it may', async ({ app, call, outside }) => {
  const path = join(outside, 'read only #1.sqlite')
  writeFileSync(path, FORMAT_1, { mode: 0o444 })
  // Root may write anywhere, so for it the system's answer is played.
  await app.evaluate((_scope, path) => {
    const [fs, module] = [process.getBuiltinModule('node:fs'), process.getBuiltinModule('node:module')]
    const { accessSync } = fs
    if (process.getuid?.() !== 0) return
    fs.accessSync = (each, mode) => {
      if (each === path && !(fs.statSync(path).mode & 0o200)) throw Object.assign(new Error(), { code: 'EACCES' })
      accessSync(each, mode)
    }
    module.syncBuiltinESMExports()
  }, path)
  await useFile(app, path)
  const refusal = { code: 'PERMISSION_DENIED', data: { path }, message: expect.stringContaining(path) }
  await expect(call('storage.kvSet', { key: 'a', value: 1 })).rejects.toMatchObject(refusal)
  expect(await call('storage.kvGet', { key: 'text' })).toEqual({ value: storedValues().text })
  expect([readdirSync(outside).length, readFileSync(path).equals(FORMAT_1)]).toEqual([1, true])
  chmodSync(path, 0o644)
  expect(await call('storage.kvSet', { key: 'a', value: 1 })).toEqual({ ok: true })
})

test('a write with no room gives DISK_FULL and loses nothing, and syncs are full', async ({ app, call, outside }) => {
  const path = join(outside, 'storage.sqlite')
  await useFile(app, path)
  await app.evaluate(() => {
    const { prototype } = process.getBuiltinModule('node:sqlite').DatabaseSync
    const { prepare } = prototype
    prototype.prepare = function (sql) {
      prototype.prepare = prepare
      Object.assign(globalThis, { fullfsync: this.prepare('PRAGMA fullfsync').get()?.fullfsync })
      // Past this, SQLite answers as it does for a full disk.
      this.exec('PRAGMA max_page_count = 8')
      return this.prepare(sql)
    }
  })
  await call('storage.kvSet', { key: 'a', value: 'kept' })
  const [value, refusal] = ['x'.repeat(100_000), { code: 'DISK_FULL', data: { path } }]
  await expect(call('storage.kvSet', { key: 'a', value })).rejects.toMatchObject(refusal)
  await expect(call('storage.kvCompareAndSet', { key: 'a', expected: 'kept', value })).rejects.toMatchObject(refusal)
  expect(await call('storage.kvGet', { key: 'a' })).toEqual({ value: 'kept' })
  expect(await app.evaluate(() => Reflect.get(globalThis, 'fullfsync'))).toBe(1)
})
