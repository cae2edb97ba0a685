import { expectTypeOf, test } from 'vitest'
import * as z from 'zod'
import type { OpenChannel } from '../shared/contract/types.js'
import { channel, contract, event, method, stream } from '../shared/index.js'
import { createTestHost } from './index.js'

const math = contract('math', {
  fib: method({ input: z.number(), output: z.number(), progress: z.string() }),
  ping: method(),
  count: stream({ input: z.number(), item: z.date() }),
  sum: channel({ send: z.number(), receive: z.string() }),
  changed: event(),
})
const host = createTestHost()
const entry = () => {}

test('run is typed by its member', () => {
  expectTypeOf(host.run(entry, math.fib, 20, { onProgress: (text) => text.length })).toEqualTypeOf<Promise<number>>()
  expectTypeOf(host.run(entry, math.ping)).toEqualTypeOf<Promise<void>>()
  expectTypeOf(host.run(entry, math.count, 3)).toEqualTypeOf<AsyncIterableIterator<Date>>()
  expectTypeOf(host.run(entry, math.sum)).toEqualTypeOf<OpenChannel<number, string>>()
  expectTypeOf(host.run<string[]>(entry, 'math.list')).toEqualTypeOf<Promise<string[]>>()
  // @ts-expect-error: the wrong params
  void host.run(entry, math.fib, '20')
  // @ts-expect-error: an event
  void host.run(entry, math.changed)
})

test('plain functions keep their arguments, and give promises', () => {
  const functions = { add: (a: number, b?: number) => a + (b ?? 0), read: async () => 'text' }
  expectTypeOf(host.spawn(entry).functions<typeof functions>()).toEqualTypeOf<{
    readonly add: (a: number, b?: number) => Promise<number>
    readonly read: () => Promise<string>
  }>()
})
