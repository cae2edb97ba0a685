import { callerIn, expect, test } from './services-app.js'
import { storedValues } from './stored-values.js'

test.beforeEach(({ call }) => call('storage.kvClear'))

test('sets, gets and deletes, from a page and from a worker', async ({ app, call }) => {
  expect(await call('storage.kvGet', { key: 'a' })).toEqual({ value: null })
  expect(await call('storage.kvSet', { key: 'a', value: { n: 1 } })).toEqual({ ok: true })
  expect(await app.invoke('relay.invoke', ['storage.kvGet', { key: 'a' }])).toEqual({ value: { n: 1 } })
  expect(await call('storage.kvDelete', { key: 'a' })).toEqual({ ok: true })
  expect(await call('storage.kvDelete', { key: 'a' })).toEqual({ ok: true })
  expect(await call('storage.kvGet', { key: 'a' })).toEqual({ value: null })
})

test('holds whatever the bus carries', async ({ app }) => {
  for (const [key, value] of Object.entries({ ...storedValues(), no: false, zero: 0, empty: '', none: undefined })) {
    await app.invoke('storage.kvSet', { key, value })
    expect(await app.invoke('storage.kvGet', { key })).toStrictEqual({ value })
  }
})

test('a key and a prefix are only text', async ({ call }) => {
  const keys = ["'; DROP TABLE kv; --", '007', '7', 'A_b', '__proto__', 'a%', 'a_b', 'axb', 'a😀']
  for (const key of keys.toReversed()) await call('storage.kvSet', { key, value: key })
  expect(await call('storage.kvKeys')).toEqual({ keys })
  expect(await call('storage.kvKeys', { prefix: 'a' })).toEqual({ keys: ['a%', 'a_b', 'axb', 'a😀'] })
  expect(await call('storage.kvKeys', { prefix: 'a_' })).toEqual({ keys: ['a_b'] })
  expect(await call('storage.kvKeys', { prefix: '%' })).toEqual({ keys: [] })
  for (const key of ['', 'a\0b', 5]) {
    await expect(call('storage.kvSet', { key, value: 1 })).rejects.toMatchObject({ code: 'BAD_PARAMS' })
  }
})

test('compare-and-set compares deeply, and loses no update in a race', async ({ call, editor }) => {
  const swap = (expected: unknown, value: unknown) => call('storage.kvCompareAndSet', { key: 'k', expected, value })
  expect(await swap(null, { a: 1, b: [2] })).toEqual({ ok: true, value: { a: 1, b: [2] } })
  expect(await swap(null, 'late')).toEqual({ ok: false, value: { a: 1, b: [2] } })
  expect(await swap({ b: [2], a: 1 }, 0)).toEqual({ ok: true, value: 0 })

  await editor.evaluate(async () => {
    const increment = async () => {
      let seen = { ok: false, value: null as unknown }
      while (!seen.ok) {
        seen = await bus.storage.kvCompareAndSet({ key: 'k', expected: seen.value, value: Number(seen.value) + 1 })
      }
    }
    await Promise.all(Array.from({ length: 20 }, increment))
  })
  expect(await call('storage.kvGet', { key: 'k' })).toEqual({ value: 20 })
})

test('changed tells of each key that is set or removed, and of nothing else', async ({ editor }) => {
  const changes = await editor.evaluate(async () => {
    const { storage } = bus
    const seen: unknown[] = []
    const off = storage.changed.subscribe(({ key, value }) => seen.push([key, value]))
    await storage.kvSet({ key: 'a', value: 1 })
    await storage.kvCompareAndSet({ key: 'a', expected: 5, value: 6 })
    await storage.kvCompareAndSet({ key: 'b', expected: null, value: 2 })
    await storage.kvDelete({ key: 'absent' })
    await storage.kvDelete({ key: 'a' })
    await storage.kvClear()
    off()
    return JSON.stringify(seen)
  })
  expect(changes).toBe('[["a",1],["b",2],["a",null],["b",null]]')
})

test('every acknowledged write survives SIGKILL', async ({ launch }, info) => {
  const userData = info.outputPath('user-data')
  const first = await launch({ userData })
  const call = callerIn(await first.window('editor'))
  for (let n = 10; n < 40; n++) await call('storage.kvSet', { key: `k${n}`, value: n })
  first.electron.process().kill('SIGKILL')
  await first.exited

  const second = await launch({ userData })
  expect((await second.invoke<{ keys: string[] }>('storage.kvKeys')).keys).toHaveLength(30)
  expect(await second.invoke('storage.kvGet', { key: 'k39' })).toEqual({ value: 39 })
})

test('clearing a large store tells a window of every key', async ({ app, call, editor }) => {
  const count = 80_000
  const fill = `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})
    INSERT INTO kv SELECT 'key ' || i, value FROM n, kv WHERE key = 'first'`
  await call('storage.kvSet', { key: 'first', value: 1 })
  await app.evaluate(({ electron }, sql) => {
    const { DatabaseSync } = process.getBuiltinModule('node:sqlite')
    const db = new DatabaseSync(`${electron.app.getPath('userData')}/portbus-storage.sqlite`)
    db.exec(sql)
    db.close()
  }, fill)
  const heard = await editor.evaluate(async () => {
    const keys = new Set()
    const off = bus.storage.changed.subscribe(({ key }) => keys.add(key))
    await bus.storage.kvClear().finally(off)
    return keys.size
  })
  expect(heard).toBe(count + 1)
})
