import { afterEach, beforeEach, describe, expect, test } from 'vitest'
import * as F from '../../shared/protocol/frames.js'
import { far, inWindow, near } from './probe.js'
import { NARROW_GRANT, RAW_CASES, RAW_GRANT } from './raw-cases.js'
import type { RawPage } from './raw-page.js'
import { createWorld, quiet, rawWindow, type World } from './world.js'

let world: World
beforeEach(async () => {
  world = await createWorld()
})
afterEach(() => world.host.stop())

describe('a page that writes its own frames', () => {
  test.each(Object.keys(RAW_CASES))('%s', async (name) => {
    const { host, worker, page } = world
    const { group, load } = rawWindow(host, RAW_GRANT)
    await host.register({ namespace: 'stage', handle: () => group.update(NARROW_GRANT) })
    const clients = [page.use(near), page.use(far)]
    const held = clients.map((client) => client.hold('its own'))
    await quiet()
    const before = host.stats()

    const raw = load()
    await RAW_CASES[name]?.(raw)
    raw.close()
    await quiet()

    expect(host.stats()).toEqual(before)
    expect(worker.stats().restarts).toBe(0)
    for (const client of clients) {
      await client.release()
      const ledger = await client.ledger()
      expect(ledger).toEqual({ opened: ledger.cleaned, cleaned: ledger.cleaned, secretRuns: 0, polluted: [] })
    }
    expect(await Promise.all(held)).toEqual(['its own', 'its own'])
  })
})

describe('a page that writes its own answers', () => {
  // It answers nothing by itself, so a host that stopped with it open would wait out `stopMs`.
  let raw: RawPage
  afterEach(() => raw.close())
  beforeEach(async () => {
    raw = rawWindow(world.host, { serve: [inWindow] }).load()
    await raw.ask('claim', { address: 'inwindow:0', name: 'inWindow', needs: [] })
    await raw.ask('up', { address: 'inwindow:0' })
  })

  async function answered(answer: (id: unknown) => unknown[][]) {
    const call = world.host.use(inWindow).typeOf(1)
    await quiet()
    const [, id] = raw.host.frames.find(([type, , , address]) => type === F.OPEN && address === 'inwindow:0') ?? []
    raw.host.write(...answer(id))
    return call
  }

  test.each<[string, (id: unknown) => unknown[][], string]>([
    ['a result outside the contract', (id) => [[F.RESULT, id, 5]], 'BAD_RESULT'],
    ['a failure that is not packed', (id) => [[F.FAILURE, id, {}]], 'PEER_GONE'],
    ['a failure that is no error', (id) => [[F.FAILURE, id, 0]], 'INTERNAL_ERROR'],
    ['an item for a call', (id) => [[F.ITEM, id, 5]], 'PEER_GONE'],
    ['a result of a terabyte', (id) => [[F.CHUNK, id, 0, 2 ** 40, new Uint8Array(1)]], 'TOO_LARGE'],
    ['a chunk out of place', (id) => [[F.CHUNK, id, 3, 10, 'text']], 'PEER_GONE'],
    ['a close with a code of its choice', () => [[F.CLOSE, 'FORBIDDEN', 'forged', true]], 'PEER_GONE'],
  ])('fails that one call with %s', async (_name, answer, code) => {
    await expect(answered(answer)).rejects.toMatchObject({ code })
    expect(await world.page.use(near).echo(1)).toBe(1)
    expect(world.host.stats().pending).toBe(0)
  })

  test('gets no call of its own through the link that it answers on', async () => {
    const call = world.page.use(inWindow).echo(1)
    const refused = expect(call).rejects.toMatchObject({ code: 'PEER_GONE' })
    await quiet()
    const [, id] = raw.host.frames.find(([type, , , , op]) => type === F.OPEN && op === 'accept') ?? []
    raw.host.write([F.RESULT, id, undefined])
    const link = raw.take({ code: 'OK', value: { port: [...raw.host.ports.keys()][0] } })
    expect(await link.call('$peer', 'ping')).toEqual({ code: 'CLOSED' })
    await refused
  })
})
