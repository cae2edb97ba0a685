import { afterEach, describe, expect, test, vi } from 'vitest'
import * as z from 'zod'
import { contract, implement, method } from '../../shared/index.js'
import * as F from '../../shared/protocol/frames.js'
import { DEFAULT_LIMITS } from '../../shared/protocol/limits.js'
import { audit, pack } from '../../shared/values/pack.js'
import { createTestHost } from '../../testing/test-host.js'
import { inWindow, near, probeService } from './probe.js'
import { createWorld, FULL_GRANT, quiet, rawWindow } from './world.js'

const MiB = 1024 * 1024
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index))
const past = (limit) => ({ code: 'TOO_LARGE', data: { limit } })

const hosts = []
afterEach(() => {
  for (const host of hosts.splice(0)) void host.stop()
})

async function world(limits = {}) {
  const made = await createWorld(limits)
  hosts.push(made.host)
  return made
}

/** A host that serves one method, `run`, and a page that may call it. */
async function serving(options, run, limits = {}) {
  const one = contract('one', { run: method(options) })
  const host = createTestHost({ limits })
  hosts.push(host)
  await Promise.all([host.register(implement(one, { run })), host.start()])
  return { host, one, api: host.connect({ call: [one] }).use(one) }
}

describe('1,000 errors that share one huge cause', () => {
  const limits = { ...DEFAULT_LIMITS, maxNodes: 10_000 }
  function errors() {
    const read = vi.fn(() => 1)
    const cause = times(6000, () => Object.defineProperty({}, 'n', { get: read, enumerable: true }))
    return { read, value: times(1000, () => new Error('x', { cause })) }
  }

  test('are refused from a page, within one budget', () => {
    const { read, value } = errors()
    expect(() => audit([value, 8], limits, 'params')).toThrow('limits.maxNodes')
    expect(read.mock.calls.length).toBeLessThan(limits.maxNodes)
  })

  test("cross from the app's own code without it, within a few budgets", () => {
    const { read, value } = errors()
    expect(pack(value, limits)[2]).toHaveLength(1000)
    expect(read.mock.calls.length).toBeLessThan(4 * limits.maxNodes)
  })
})

describe('1,000 references to 1 MiB', () => {
  const holders = { text: { text: 'x'.repeat(MiB) }, bytes: new Uint8Array(MiB), key: { ['x'.repeat(MiB)]: 1 } }

  test.each(Object.entries(holders))('of %s count at each one from a page, on every path', async (_name, holder) => {
    const { host, page } = await world()
    const value = times(1000, () => holder)
    const tooLarge = past('maxMessageBytes')
    await expect(page.use(near).typeOf(value)).rejects.toMatchObject(tooLarge)
    expect(await host.use(near).typeOf(value)).toBe('object')

    const raw = rawWindow(host, { ...FULL_GRANT, serve: [inWindow] }).load()
    expect((await raw.host.call('near:0', 'typeOf', value)).value).toMatchObject(tooLarge)
    expect((await (await raw.linkToWorker()).call('far:0', 'typeOf', value)).value).toMatchObject(tooLarge)
    expect((await raw.ask('log', value)).value).toMatchObject(tooLarge)
    await raw.ask('claim', { address: 'inwindow:0', name: 'inWindow', needs: [] })
    await raw.ask('up', { address: 'inwindow:0' })
    for (const type of [F.RESULT, F.FAILURE]) {
      const reply = host.use(inWindow).echo(1)
      await quiet()
      raw.host.write([type, raw.host.frames.findLast(([each]) => each === F.OPEN)[1], pack(value)])
      await expect(reply).rejects.toMatchObject(tooLarge)
    }
  })

  test('that a page sent ahead in chunks count too', async () => {
    const { host } = await world()
    const raw = rawWindow(host, { serve: [inWindow] }).load()
    await raw.ask('claim', { address: 'inwindow:0', name: 'inWindow', needs: [] })
    await raw.ask('up', { address: 'inwindow:0' })
    for (const [length, code] of [
      [MiB, 'TOO_LARGE'],
      [1, 'UNSENDABLE'],
    ]) {
      const reply = host.use(inWindow).echo(1)
      await quiet()
      const id = raw.host.frames.findLast(([type]) => type === F.OPEN)[1]
      const references = times(1000, () => ({ kind: 'bulk', tag: 'String', index: 0, length }))
      raw.host.write([F.CHUNK, id, 0, MiB, 'x'.repeat(MiB)], [F.RESULT, id, [references, 8, references]])
      await expect(reply).rejects.toMatchObject({ code })
    }
  })

  test('count where a schema unrolls a cycle, and a tree with parents still passes', async () => {
    const Node = z.object({
      title: z.string(),
      children: z.array(z.object({ parent: z.object({ title: z.string() }) })),
    })
    const { api } = await serving({ input: Node, output: z.number() }, (node) => JSON.stringify(node).length)
    const tree = (title) => {
      const root = { title, children: [] }
      root.children = times(1000, () => ({ parent: root }))
      return root
    }
    expect(await api.run(tree('short'))).toBeGreaterThan(5000)
    await expect(api.run(tree('x'.repeat(MiB)))).rejects.toMatchObject(past('maxMessageBytes'))
  })
})

test('a bigint that would take minutes to print is refused from a page', async () => {
  const { host, page } = await world()
  const huge = 1n << 40_000_000n
  const raw = rawWindow(host, FULL_GRANT).load()
  for (const value of [huge, Object(huge)]) {
    await expect(page.use(near).typeOf(value)).rejects.toMatchObject(past('maxMessageBytes'))
    expect((await raw.host.call('near:0', 'typeOf', value)).code).toBe('TOO_LARGE')
  }
})

test('wrong params to a control operation are refused with a bounded error', async () => {
  const { host } = await world()
  const raw = rawWindow(host, {}).load()
  const { code, value } = await raw.ask('claim', { address: 'a:0', name: 'a', needs: times(180_000, Number) })
  expect(code).toBe('BAD_PARAMS')
  expect(value.message).toContain('params.needs')
  expect(value.data.issues.length).toBeLessThanOrEqual(1000)
})

describe('a result past the limit', () => {
  const limits = { maxProcessNodes: 450_000, maxProcessMessageBytes: 20 * MiB }

  test('is refused before any row is parsed or copied', async () => {
    const read = vi.fn(() => 1)
    const rows = times(200_000, () => ({ a: 1, b: 2 }))
    Object.defineProperty(rows[0], 'a', { get: read, enumerable: true })
    const output = z.object({ rows: z.array(z.object({ a: z.number(), b: z.number() })) })
    const { api } = await serving({ output }, () => ({ rows }), limits)
    const message = expect.stringContaining('result.rows')
    await expect(api.run()).rejects.toMatchObject({ ...past('maxProcessNodes'), message })
    expect(() => pack(rows, { ...DEFAULT_LIMITS, maxNodes: 450_000 })).toThrow('limits.maxNodes')
    expect(read).not.toHaveBeenCalled()
  })

  test('is not one whose schema drops the fields that make it so', async () => {
    const rows = times(200_000, () => ({ a: 1, b: 2 }))
    const { api } = await serving({ output: z.array(z.object({ a: z.number() })) }, () => rows, limits)
    expect(await api.run()).toHaveLength(200_000)
  })

  test('is refused before any of its buffers is copied', () => {
    const bulk = []
    const buffers = times(3, () => new Uint8Array(2 * MiB))
    expect(() => pack(buffers, { ...DEFAULT_LIMITS, maxMessageBytes: 5 * MiB }, { bulk })).toThrow('value[2]')
    expect(bulk).toEqual([])
  })
})

test('an instance with only private fields is warned of once, by path', async () => {
  class Secret {
    #value = 1
    get value() {
      return this.#value
    }
  }
  class Marker {}
  const { host } = await world()
  const page = host.connect({ serve: [inWindow] })
  await page.register(probeService(inWindow))
  for (const rows of [times(5000, Number), []]) {
    const { list } = await host.use(inWindow).echo({ rows, list: [new Marker(), new Secret()] })
    expect(list).toEqual([{}, {}])
  }
  expect(host.logs.map(({ text }) => text).filter((text) => text.includes('arrives as {}'))).toEqual([
    expect.stringMatching(/^params\.list\[1\] is an instance of Secret.*registerType/),
  ])
})
