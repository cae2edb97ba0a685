// @vitest-environment jsdom
import { expect, test, vi } from 'vitest'
import { z } from 'zod'
import { connect } from '../renderer/index.js'
import { contract, method } from '../shared/index.js'
import { editor, notes } from '../test/fixtures/notes.js'
import { startedHost } from '../test/helpers/started-host.js'
import { mock } from './index.js'

// As an app's module does, before any test has made a host.
const peer = connect()
const api = peer.use(notes)

async function start(title: string) {
  const service = mock(notes, { get: ({ id }) => ({ id, title }) })
  const host = await startedHost([service])
  return { host, service, page: host.connectApp({ name: 'app', call: [notes], serve: [editor] }) }
}

test.each(['first', 'second'])('a client made at import reaches the %s host', async (title) => {
  const { page } = await start(title)
  expect(connect()).toBe(page)
  expect(await api.get({ id: '1' })).toEqual({ id: '1', title })
  expect(peer.info.name).toBe('app')
})

test('window.portbus shares the page and its grant', async () => {
  await start('Milk')
  expect(await window.portbus.invoke('notes.get', { id: '1' })).toEqual({ id: '1', title: 'Milk' })
  expect(await window.portbus.dispatch({ id: 1, method: 'other.get' })).toMatchObject({
    error: expect.stringMatching(/^FORBIDDEN/),
  })
})

test('nothing that one page held reaches the next host', async () => {
  const earlier = await start('earlier')
  const listener = vi.fn()
  await peer.register(mock(editor, { text: () => 'earlier' }))
  await api.saved.subscribe(listener, { onError() {} }).ready
  peer.intercept(() => 'intercepted')

  const { host, service, page } = await start('later')
  await peer.register(mock(editor, { text: () => 'later' }))
  expect(await host.use(editor).text()).toBe('later')
  for (const each of [earlier.service, service]) each.emit.saved({ id: '1', title: 'Milk' })
  earlier.page.crash()
  await earlier.host.stop()
  expect((await api.get({ id: '1' })).title).toBe('later')
  expect(listener).not.toHaveBeenCalled()
  expect(page.stats()).toMatchObject({ links: 1, subscriptions: 0 })
})

test("a reload ends what was open, and the app's clients work again", async () => {
  const { host, page } = await start('Milk')
  const onError = vi.fn()
  await api.saved.subscribe(() => {}, { onError }).ready
  const { id } = peer.info
  const next = page.reload()
  expect(onError.mock.calls).toMatchObject([[{ code: 'PEER_GONE' }]])
  expect(connect()).toBe(next)
  expect((await api.get({ id: '1' })).title).toBe('Milk')
  expect(peer.info.id).not.toBe(id)
  expect(host.stats().subscriptions).toBe(0)
})

test('after a crash calls fail, until the reload', async () => {
  const { page } = await start('Milk')
  page.crash()
  await expect(api.get({ id: '1' })).rejects.toMatchObject({ code: 'PEER_GONE' })
  const refused = api.get({ id: '1' }).catch((error) => error.code)
  page.reload()
  expect((await api.get({ id: '1' })).title).toBe('Milk')
  expect(await refused).toBe('PEER_GONE')
})

test.each([new Uint8Array([1]), new Float32Array([1]), new ArrayBuffer(1)])(
  '%o keeps its class in jsdom',
  async (value) => {
    const Bytes = z.instanceof(value.constructor)
    const bytes = contract('bytes', { echo: method({ input: Bytes, output: Bytes }) })
    const host = await startedHost([mock(bytes, { echo: (given) => given })])
    expect(
      await host
        .connect({ call: [bytes] })
        .use(bytes)
        .echo(value),
    ).toBeInstanceOf(value.constructor)
  },
)
