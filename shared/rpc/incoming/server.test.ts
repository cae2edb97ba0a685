import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { delivered, startedHost } from '../../../test/helpers/started-host.js'
import { BusError, contract, event, implement, method, stream } from '../../index.js'

const notes = contract('myNotes', {
  double: method({
    input: z.number(),
    output: z.number(),
    errors: { ODD: z.object({ by: z.string().transform(Number) }) },
  }),
  list: stream({ item: z.number() }),
  saved: event(),
})
const ODD = new BusError('ODD', 'It is odd.', { data: { by: '1' } })

async function setUp() {
  const double = vi.fn((number) => (number % 2 ? Promise.reject(ODD) : number * 2))
  const host = await startedHost([implement(notes, { double, list: () => [1, 2] })])
  const page = host.connect({ name: 'editor', call: [notes, 'device:1'] })
  return { host, page, api: page.use(notes), double }
}

describe('interceptors', () => {
  test('nest in the order added, may change the result, and can be removed', async () => {
    const { host, api } = await setUp()
    const removeOuter = host.intercept(async (_call, next) => (await next()) * 10)
    host.intercept(async (_call, next) => (await next()) + 1)
    expect(await api.double(2)).toBe(50)
    removeOuter()
    expect(await api.double(2)).toBe(5)
  })

  test("see every kind of exchange that the peer serves, and none of the bus's own", async () => {
    const { host, page, api } = await setUp()
    const seen = []
    await host.bind('device', 1, () => {})
    for (const peer of [host, page]) {
      peer.intercept(({ kind, name, method, params, peer: caller }, next) => {
        seen.push([kind, name, method, params, caller.name])
        return next()
      })
    }
    await api.double('raw').catch(() => {})
    expect((await api.list().next()).value).toBe(1)
    await api.saved.subscribe(() => {}).ready
    page.send({ verb: 'ring', uri: 'x://device:1', payload: 1 })
    await page.discover()
    expect(seen).toEqual([
      ['call', 'myNotes.double', 'double', 'raw', 'editor'],
      ['stream', 'myNotes.list', 'list', undefined, 'editor'],
      ['subscribe', 'myNotes.saved', 'saved', undefined, 'editor'],
      ['send', 'device:1', 'ring', 1, 'editor'],
    ])
  })

  test('may refuse, and then the handler never runs', async () => {
    const { host, api, double } = await setUp()
    host.intercept(() => Promise.reject(new BusError('LOCKED')))
    const refused = await Promise.allSettled([api.double(2), api.list().next(), api.saved.subscribe().ready])
    expect(refused).toMatchObject(Array(3).fill({ reason: { code: 'LOCKED' } }))
    expect(double).not.toHaveBeenCalled()
  })

  test('never see a call outside the grant', async () => {
    const { host } = await setUp()
    const interceptor = vi.fn()
    host.intercept(interceptor)
    await expect(
      host
        .connect({ call: ['myNotes.list'] })
        .use(notes)
        .double(2),
    ).rejects.toThrow('may not call')
    expect(interceptor).not.toHaveBeenCalled()
  })

  test("a slow one doesn't start the handler of a call that was cancelled meanwhile", async () => {
    const { host, api, double } = await setUp()
    const controller = new AbortController()
    host.intercept(async (_call, next) => {
      controller.abort()
      await delivered()
      return next()
    })
    await expect(api.double(2, { signal: controller.signal })).rejects.toMatchObject({ code: 'CANCELLED' })
    await delivered()
    expect(double).not.toHaveBeenCalled()
  })

  test("catch a declared error as a real Error, and the handler's own object is left as it was", async () => {
    const { host, api } = await setUp()
    const tags = []
    host.intercept((_call, next) =>
      next().catch((error) => tags.push(Object.prototype.toString.call(error)) && Promise.reject(error)),
    )
    for (const odd of [1, 3])
      await expect(api.double(odd)).rejects.toMatchObject({ code: 'ODD', data: { by: 1 }, stack: ODD.stack })
    expect([tags[0], ODD.data]).toEqual(['[object Error]', { by: '1' }])
  })

  test('must be functions', async () => {
    const { host } = await setUp()
    expect(() => host.intercept({})).toThrow('intercept takes a function')
  })
})

test("an unexpected throw is logged with its caller, and a coded error isn't", async () => {
  const { host, api, double } = await setUp()
  await api.double(1).catch(() => {})
  double.mockRejectedValueOnce(new Error('Disk full.'))
  await api.double(2).catch(() => {})
  expect(host.logs).toMatchObject([
    { level: 'error', text: expect.stringMatching(/double failed for "editor".*Disk full/) },
  ])
})
