import { expect, test, vi } from 'vitest'
import { contract, event, implement, method } from '../shared/index.js'
import { newHost, pass, track, withFakeTime } from '../test/helpers/workers.js'

withFakeTime()

const myNotes = contract('myNotes', { count: method(), saved: event() })
const service = implement(myNotes, { count() {} })
const warnings = (host) => host.logs.filter(({ level }) => level === 'warn').map(({ text }) => text)

test.each([
  [false, [expect.stringContaining('"myNotes", which starts with the host. Call host.start().')]],
  [true, []],
])('a subscription waits for a host; started in time: %s', async (starts, expected) => {
  const host = newHost()
  await host.register(service)
  for (const page of [host.connect({ call: [myNotes] }), host]) page.use(myNotes).saved.subscribe(() => {})
  await pass(1000)
  if (starts) await host.start()
  await pass(60_000)
  expect(warnings(host)).toEqual(expected)
})

test('a call that times out says whose service it waited for', async () => {
  const host = newHost()
  await host.register(service)
  host.connect({ name: 'editor', serve: ['draft'] })
  const calls = ['myNotes.count', 'draft.get'].map((name) => track(host.invoke(name)))
  await pass(31_000)
  expect(calls.map(({ message }) => message)).toEqual([
    expect.stringContaining('not up in "main": has host.start() run'),
    expect.stringContaining('not up in "editor": does that peer register it'),
  ])
})

test('an entry that never calls serve() is named before a call to it times out', async () => {
  const host = newHost()
  track(host.spawn(() => {}, { name: 'idle' }).ready)
  await pass(11_000)
  expect(warnings(host)).toEqual([expect.stringMatching(/"idle" .* has yet to call serve\(\)/)])
})

test('an event that is taken for a topic is pointed out, only to those who may see it', async () => {
  const host = newHost()
  await host.register(service)
  await host.start()
  const subscribe = (grant) => track(host.connect(grant).subscribe('myNotes.saved', () => {}, { onError() {} }).ready)
  const granted = { call: [myNotes], subscribe: ['**'] }
  const [refused, stranger] = [{ call: [myNotes] }, {}, granted, granted].map(subscribe)
  await pass()
  const hint = 'peer.use(contract).saved.subscribe()'
  expect([refused.message.includes(hint), stranger.message.includes(hint)]).toEqual([true, false])
  expect(warnings(host)).toEqual([expect.stringContaining(hint)])
})

test('null options count as left out, a record keeps the letter case, and onError gets an Error', async () => {
  const host = newHost()
  const names: string[] = []
  host.trace(({ name }) => names.push(name))
  await host.register(implement(myNotes, ({ emit }) => ({ count: () => emit.saved() })))
  await host.start()
  const api = host.connect({ call: [myNotes] }).use(myNotes)
  const onError = vi.fn()
  await api.saved.subscribe(() => Promise.reject('text'), { onError }).ready
  await api.count(null, { timeoutMs: null, retry: null, signal: null })
  await pass(2000)
  expect(names).toContain('myNotes.count')
  expect(onError.mock.calls).toMatchObject([[{ code: 'INTERNAL_ERROR', cause: 'text' }]])
})
