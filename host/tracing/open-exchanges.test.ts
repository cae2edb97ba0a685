import { afterEach, expect, test, vi } from 'vitest'
import * as z from 'zod'
import type { TraceRecord } from '../../shared/features/tracing/record.js'
import { channel, contract, event, implement, stream } from '../../shared/index.js'
import { createTestHost, type TestHost } from '../../testing/index.js'

const feed = contract('feed', {
  tail: stream({ item: z.number() }),
  chat: channel({ send: z.number(), receive: z.number() }),
  changed: event(z.number()),
})

const service = implement(feed, {
  async *tail(_, { signal }) {
    yield 1
    await new Promise((resolve) => signal.addEventListener('abort', resolve))
  },
  chat: (_, call) => call.incoming,
})

let host: TestHost
afterEach(() => host.stop())

test.each([
  ['main', 'never'],
  ['main', 'earlier'],
  ['main', 'all along'],
  ['window', 'never'],
  ['window', 'earlier'],
])('a listener for pending exchanges hears of those open in %s, traced %s', async (server, traced) => {
  host = createTestHost()
  await (server === 'main' ? host : host.connect({ name: 'window', serve: [feed] })).register(service)
  await host.start()
  const earlier = traced === 'never' ? undefined : host.trace(() => {}, { pending: true })
  await earlier?.ready
  const page = host.connect({ name: 'page', call: [feed], subscribe: ['doc.*'] })
  const api = page.use(feed)
  const [tail, chat] = [api.tail(), api.chat()]
  const subscriptions = [api.changed.subscribe(() => {}), page.subscribe('doc.*', () => {})]
  await Promise.all([tail.next(), chat.send(1), ...subscriptions.map(({ ready }) => ready)])
  await earlier?.flush()
  if (traced === 'earlier') earlier?.()

  const records = new Map<string, TraceRecord>()
  host.trace((record) => records.set(record.id, record), { pending: true })
  const rows = () => [...records.values()].map((each) => `${each.name} ${each.caller.name} ${each.outcome}`).sort()
  const names = ['doc.*', 'feed.changed', 'feed.chat', 'feed.tail']
  await vi.waitFor(() => expect(rows()).toEqual(names.map((name) => `${name} page pending`)), 5000)

  await Promise.all([tail.return?.(), chat.return?.(), ...subscriptions.map((unsubscribe) => unsubscribe())])
  const outcomes = ['ok', 'ok', 'cancelled', 'cancelled']
  await vi.waitFor(() => expect(rows()).toEqual(names.map((name, at) => `${name} page ${outcomes[at]}`)), 5000)
})
