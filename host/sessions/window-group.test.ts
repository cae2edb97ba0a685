import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { channel, contract, event, fromCallback, implement, method, stream } from '../../shared/index.js'
import { delivered, never, startedHost } from '../../test/helpers/started-host.js'

const notes = contract('notes', {
  get: method({ output: z.string() }),
  remove: method(),
  hold: method(),
  watch: stream({ item: z.string() }),
  edit: channel({ send: z.string(), receive: z.string() }),
  status: event(z.string(), { retain: true }),
})

const codeOf = (promise) =>
  promise.then(
    () => 'allowed',
    (error) => error.code,
  )

function notesService(ended = []) {
  return implement(notes, {
    get: () => 'note',
    remove() {},
    hold(_params, { signal }) {
      signal.addEventListener('abort', () => ended.push('hold'))
      return new Promise((resolve) => signal.addEventListener('abort', resolve))
    },
    watch: () => fromCallback(() => () => ended.push('watch')),
    edit: (_params, call) => call.incoming,
  })
}

const SITES = {
  main: (host, service) => host.register(service),
  'a window': (host, service) => host.connect({ serve: [notes] }).register(service),
  'a worker': (host, service) => host.spawn((serve) => serve(service)).ready,
  'a pool': (host, service) => host.spawn((serve) => serve(service), { size: 2, concurrency: 4 }).ready,
}

describe.each(Object.entries(SITES))('with the service in %s', (_site, place) => {
  async function setUp(grant) {
    const host = await startedHost()
    const ended = []
    await place(host, notesService(ended))
    const page = host.connect({ name: 'editor', ...grant })
    return { host, page, api: page.use(notes), ended }
  }

  function openEverything(api) {
    const subscription = new Promise((_resolve, onError) => api.status.subscribe(() => {}, { onError }))
    return Promise.all([api.hold(), api.watch().next(), api.edit().next(), subscription].map(codeOf))
  }

  test('a grant to one method opens no other member, however it is reached', async () => {
    const { page, api } = await setUp({ call: ['notes.get'] })
    expect(await api.get()).toBe('note')
    expect(await openEverything(api)).toEqual(Array(4).fill('FORBIDDEN'))
    expect(await codeOf(api.status.get())).toBe('FORBIDDEN')
    expect(await page.request({ verb: 'invoke', uri: 'bus://notes/get' })).toBe('note')
    for (const uri of ['bus://notes/remove', 'http://NOTES:0/remove', 'bus://notes/%72emove']) {
      await expect(page.request({ verb: 'invoke', uri })).rejects.toThrow('Add "notes.remove" to `call`')
    }
  })

  test('a misspelling gets the nearest name that the caller may see', async () => {
    const { page } = await setUp({ call: ['notes.get'] })
    await expect(page.invoke('notes.gett')).rejects.toThrow('Did you mean "notes.get"?')
    expect((await page.invoke('notes.remov').catch((error) => error)).message).not.toContain('notes.remove')
  })

  test('update has ended what is now forbidden by the time that it resolves', async () => {
    const { page, api, ended } = await setUp({ call: [notes] })
    const open = openEverything(api)
    await delivered()
    await page.update({ call: ['notes.get'] })
    expect(ended.sort()).toEqual(['hold', 'watch'])
    expect(await open).toEqual(Array(4).fill('FORBIDDEN'))
    expect([await codeOf(api.get()), await codeOf(api.remove())]).toEqual(['allowed', 'FORBIDDEN'])
  })

  test('update leaves alone what is still allowed, and opens what is new', async () => {
    const { page, api } = await setUp({ call: ['notes.edit'] })
    const edit = api.edit()
    await edit.send('before')
    await page.update({ call: [notes] })
    await edit.send('after')
    expect([(await edit.next()).value, (await edit.next()).value, await api.get()]).toEqual(['before', 'after', 'note'])
  })

  test('detach has ended everything by the time that it resolves, and frees the name', async () => {
    const { host, page, api, ended } = await setUp({ call: [notes] })
    const open = openEverything(api)
    await delivered()
    await page.detach()
    expect(ended.sort()).toEqual(['hold', 'watch'])
    expect(await open).toEqual(Array(4).fill('FORBIDDEN'))
    expect(await codeOf(api.get())).toBe('FORBIDDEN')
    expect(page.stats()).toEqual({ links: 0, pending: 0, streams: 0, subscriptions: 0, queued: 0 })
    expect(
      await host
        .connect({ name: 'editor', call: [notes] })
        .use(notes)
        .get(),
    ).toBe('note')
  })
})

test('a window starts with nothing, and each refusal says what to grant', async () => {
  const host = await startedHost([notesService()])
  const page = host.connect()
  const missing = (promise) => promise.catch((error) => error.data.missing)
  expect(await missing(page.invoke('notes.get'))).toEqual({ call: ['notes.get'] })
  expect(await missing(page.invoke('absent.get'))).toEqual({ call: ['absent.get'] })
  expect(await missing(page.bind('device', 1, () => {}))).toEqual({ serve: ['device:1'] })
  expect(await missing(page.publish('doc.saved'))).toEqual({ publish: ['doc.saved'] })
  expect(await missing(page.subscribe('doc.*', () => {}).ready)).toEqual({ subscribe: ['doc.*'] })
})

test('a grant to an address carries its port', async () => {
  const host = await startedHost([notesService()])
  for (const port of [1, 2]) await host.bind('notes', port, () => port)
  const page = host.connect({ call: ['notes:1'] })
  const ask = (uri) => codeOf(page.request({ verb: 'invoke', uri }))
  expect(await Promise.all(['x://notes:1/get', 'x://notes:2/get', 'x://notes/get'].map(ask))).toEqual([
    'allowed',
    'FORBIDDEN',
    'FORBIDDEN',
  ])
})

test('a subscription must fit inside the grant, and ends when it no longer does', async () => {
  const host = await startedHost()
  const page = host.connect({ subscribe: ['doc.*'] })
  expect(await codeOf(page.subscribe('doc.**').ready)).toBe('FORBIDDEN')
  const [wide, narrow] = [page.subscribe('doc.*'), page.subscribe('doc.saved')]
  await narrow.ready
  await page.update({ subscribe: ['doc.saved'] })
  await host.publish('doc.saved', 1)
  expect([await codeOf(wide.next()), (await narrow.next()).value.data]).toEqual(['FORBIDDEN', 1])
})

test("taking `serve` away stops the window's service, and fails the calls to it", async () => {
  const host = await startedHost()
  const page = host.connect({ serve: [notes] })
  const onStop = vi.fn()
  await page.register(
    implement(notes, async (service) => {
      service.onStop(onStop)
      return { ...(await notesService().setup(service)), hold: never }
    }),
  )
  const held = [host, host.connect({ call: [notes] })].map((caller) => codeOf(caller.use(notes).hold()))
  await delivered()
  await page.update({})
  expect(await Promise.all(held)).toEqual(['FORBIDDEN', 'FORBIDDEN'])
  expect(await codeOf(host.use(notes).get())).toBe('METHOD_NOT_FOUND')
  await delivered()
  expect(onStop).toHaveBeenCalledOnce()
})

test('a malformed update changes nothing', async () => {
  const page = (await startedHost([notesService()])).connect({ call: [notes] })
  expect(() => page.update({ call: ['notes'] })).toThrow('"namespace.*"')
  expect(await page.use(notes).get()).toBe('note')
})

test('a worker may do everything, unless spawn has a grant', async () => {
  const host = await startedHost([notesService()])
  const peers = []
  for (const grant of [undefined, { call: ['notes.get'] }])
    await host.spawn((serve) => peers.push(serve()), { grant }).ready
  expect(await Promise.all(peers.map((peer) => codeOf(peer.use(notes).remove())))).toEqual(['allowed', 'FORBIDDEN'])
})

test("a packaged app's windows get a cause's name and code only", async () => {
  const handle = () => Promise.reject(Object.assign(new Error('No file.'), { code: 'ENOENT', path: '/home/ada' }))
  const host = await startedHost([{ namespace: 'inMain', handle }], { packaged: true })
  await host.spawn((serve) => serve({ namespace: 'inWorker', handle })).ready
  for (const name of ['inMain.read', 'inWorker.read']) {
    const error = await host
      .connect({ call: [name] })
      .invoke(name)
      .catch((error) => error)
    expect([error.stack, error.cause]).toEqual(['BusError: No file.', { name: 'Error', code: 'ENOENT' }])
    await expect(host.invoke(name)).rejects.toMatchObject({ cause: { path: '/home/ada' } })
  }
})
