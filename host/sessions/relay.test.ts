import { describe, expect, test } from 'vitest'
import * as z from 'zod'
import { contract, implement, method } from '../../shared/index.js'
import { createPageEndpoint, PagePeer } from '../../shared/peer/page/page-peer.js'
import { expectNothingOpen, newHost, pass, track, withFakeTime } from '../../test/helpers/workers.js'

withFakeTime()

const Length = z.string().transform((text) => text.length)
const drafts = contract(
  'drafts',
  {
    save: method({ input: z.string() }),
    hold: method({ input: z.string(), timeoutMs: Infinity }),
    measure: method({ input: z.string(), output: Length, progress: z.number(), errors: { EMPTY: Length } }),
    large: method({ output: z.instanceof(Uint8Array) }),
    secret: method(),
  },
  { context: z.object({ user: z.string() }) },
)
const GRANT = { call: [drafts.save, drafts.hold, drafts.measure, drafts.large], context: { user: 'ada' } }

const SITES = {
  'a worker': (host, service) => host.spawn((serve) => serve(service), { serves: [drafts] }),
  'a worker that is asleep': (host, service) => host.spawn((serve) => serve(service), { serves: [drafts], lazy: true }),
  'a pool': (host, service) => host.spawn((serve) => serve(service), { serves: [drafts], size: 1 }),
  'another window': (host, service) => host.connect({ serve: [drafts] }).register(service),
}

async function world(site) {
  const host = newHost()
  const seen = []
  const service = implement(drafts, {
    save: (text, { peer, context }) => void seen.push(`${text} by ${context.user} in ${peer.name}`),
    hold: (text, { signal }) => new Promise(() => signal.addEventListener('abort', () => seen.push(`${text} aborted`))),
    measure(text, call) {
      call.progress(1)
      return text === '' ? call.fail('EMPTY', 'none') : text
    },
    large: () => new Uint8Array(12 * 2 ** 20).fill(7),
    secret: () => void seen.push('secret'),
  })
  await site(host, service)
  await host.start()
  const group = host.addWindow('editor', GRANT)
  let isUnloading = false
  const hideListeners = new Set<() => void>()
  const listen = (listener) => hideListeners.add(listener) && (() => hideListeners.delete(listener))
  const dial = (link) => {
    const [near, far] = host.platform.createChannel('main', 'editor')
    group.admit(far, { origin: 'file://' })
    link.plug(near)
  }
  const page = new PagePeer(createPageEndpoint(dial, host.platform.clock, { isNow: () => isUnloading, listen }))
  await page.ready
  const unloading = (listener) => {
    isUnloading = true
    const result = listener(page.use(drafts))
    isUnloading = false
    return result
  }
  const close = async (code = 'PEER_GONE') => {
    for (const listener of hideListeners) listener()
    const link = page.endpoint.uplink.link()
    const reason = Object.assign(link.gone('has closed'), { code })
    // Main has had what the page sent, and the page hears nothing more.
    link.outbox.flush()
    link.sever(reason)
    await Promise.resolve()
    await group.close(reason)
  }
  return { host, page, group, seen, unloading, close }
}

describe.each(Object.entries(SITES))('calls that an unloading page makes to %s', (_name, site) => {
  test('arrive once and in order, as its own, after its window has closed', async () => {
    const { host, seen, unloading, close } = await world(site)
    const { links } = host.stats()
    unloading((api) => [api.save('one'), api.secret(), api.save('two')].map(track))
    await close()
    await pass(100)
    expect(seen).toEqual(['one by ada in editor', 'two by ada in editor'])
    expect(host.logs.at(-1).text).toMatch(/drafts.secret, which "editor" called as it closed, failed: .*may not/)
    expect(host.sessions.all.filter(({ options }) => options.isProxy)).toEqual([])
    expect(host.stats().links).toBeLessThanOrEqual(links)
    expectNothingOpen(host)
  })

  test('arrive when the host stops right after', async () => {
    const { host, seen, unloading, close } = await world(site)
    unloading((api) => track(api.save('last')))
    await close()
    const stopped = track(host.stop())
    await pass(100)
    expect([seen, stopped.state]).toEqual([['last by ada in editor'], 'ok'])
  })

  test('get their progress, results and errors if the page lives on', async () => {
    const { host, page, unloading } = await world(site)
    const progress = []
    const calls = unloading((api) => [
      api.measure('four', { onProgress: (value) => progress.push(value) }),
      api.measure('').catch(({ code, data }) => [code, data]),
      api.large().then((bytes) => [bytes.length, bytes.at(-1)]),
      api.secret().catch(({ code }) => code),
    ])
    expect(await Promise.all(calls)).toEqual([4, ['EMPTY', 4], [12 * 2 ** 20, 7], 'FORBIDDEN'])
    expect(progress).toEqual([1])
    await pass()
    expectNothingOpen(host, page)
  })

  test.each(['a cancel', 'a detach', 'a narrower grant'])('end with %s', async (cause) => {
    const { group, seen, unloading, close } = await world(site)
    const controller = new AbortController()
    unloading((api) => track(api.hold('it', controller)))
    await pass(100)
    if (cause === 'a cancel') controller.abort()
    else if (cause === 'a detach') await group.close(Object.assign(new Error(), { code: 'FORBIDDEN' }))
    else await group.update({ call: [drafts.save] })
    await pass()
    expect(seen).toEqual(['it aborted'])
    await close()
  })

  test('outlast their page by limits.timeoutMs at most', async () => {
    const { seen, unloading, close } = await world(site)
    unloading((api) => track(api.hold('it')))
    await close()
    await pass(29_000)
    expect(seen).toEqual([])
    await pass(2000)
    expect(seen).toEqual(['it aborted'])
  })
})

test("a relayed call keeps its place among the page's other calls", async () => {
  const { page, seen, unloading } = await world(SITES['a worker'])
  const api = page.use(drafts)
  await Promise.all([api.save('before'), unloading(() => api.save('during')), api.save('after')])
  expect(seen.map((line) => line.split(' ')[0])).toEqual(['before', 'during', 'after'])
})

test("another window's reply is still checked by the caller", async () => {
  const lying = { namespace: 'drafts', handle: () => 'no bytes' }
  const { unloading } = await world((host) => SITES['another window'](host, lying))
  await expect(unloading((api) => api.large())).rejects.toMatchObject({ code: 'BAD_RESULT' })
})

test('calls that were still waiting for their link arrive too', async () => {
  const { page, seen, close } = await world(SITES['a worker'])
  for (const text of ['one', 'two']) track(page.use(drafts).save(text))
  await close()
  await pass()
  expect(seen).toEqual(['one by ada in editor', 'two by ada in editor'])
})
