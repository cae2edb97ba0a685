import fc from 'fast-check'
import { expect, test } from 'vitest'
import { DISCOVERY, HOST_CONTROL, PEER_CONTROL, TOPICS } from '../../../shared/contract/address.js'
import { encodeBatch } from '../../../shared/protocol/batch.js'
import * as F from '../../../shared/protocol/frames.js'
import { createTestHost } from '../../../testing/index.js'
import { far, inWindow, near, openParts } from '../probe.js'
import { runs } from '../soak.js'
import { createWorld, quiet, rawWindow } from '../world.js'

// Pure noise is cut off at its first frame, so most of these are well-formed, with nonsense in single fields.

const junk = fc.anything({ maxDepth: 2, maxKeys: 3, withBigInt: true, withMap: true, withTypedArray: true })
const mostly = (likely: fc.Arbitrary<unknown>) =>
  fc.oneof({ weight: 30, arbitrary: likely }, { weight: 1, arbitrary: junk })
const oneOf = (...values: unknown[]) => mostly(fc.constantFrom(...values))
const count = mostly(fc.nat(12))
const address = oneOf('near:0', 'far:0', 'inwindow:0', HOST_CONTROL, PEER_CONTROL, TOPICS, DISCOVERY)

const placeholder = fc.record({
  kind: oneOf('error', 'instance', 'bulk'),
  ...Object.fromEntries(
    ['type', 'encoded', 'name', 'message', 'fields', 'hidden', 'index', 'tag'].map((key) => [key, junk]),
  ),
})
const value = mostly(
  fc.oneof(
    fc.constantFrom(undefined, 1, 'text'),
    fc.tuple(junk, fc.double()),
    placeholder.map((each) => [[each], 8, [each]]),
  ),
)
const opParams = fc.record({
  address,
  method: oneOf('echo', 'secret'),
  name: oneOf('inWindow', 'near'),
  needs: fc.array(address, { maxLength: 1 }),
  peer: oneOf('main', 'utility:1', 'window:2', 'window:3'),
  seen: fc.boolean(),
  ticket: count,
  priority: count,
  error: fc.option(junk, { nil: undefined }),
})
const extra = fc.option(
  fc.record({
    uri: junk,
    slot: count,
    progress: junk,
    unparsed: junk,
    trace: junk,
    topic: opParams.map((each) => [each, 8]),
  }),
  { nil: undefined },
)
const timeout = oneOf(Infinity, 60_000)
const member = oneOf('echo', 'hold', 'ticks', 'sink', 'changed', 'emit', 'secret', 'open.*', 'open.news', 'toString')
const id = mostly(fc.nat(60))
const frame = fc.oneof(
  fc.tuple(fc.constant(F.OPEN), id, mostly(fc.nat(F.PUBLISH)), address, member, value, timeout, extra),
  fc
    .tuple(id, oneOf(...createTestHost().operations.names), opParams)
    .map(([id, op, params]) => [F.OPEN, id, F.CALL, HOST_CONTROL, op, [params, 8], Infinity]),
  fc.tuple(fc.integer({ min: F.CANCEL, max: F.ACK }), count, fc.oneof(count, value), count, value),
)
const batch = fc.array(mostly(frame), { maxLength: 6 })
const flat = fc.array(frame, { maxLength: 6 }).map((frames) => {
  try {
    return encodeBatch(frames as never)
  } catch {
    // The encoder is only ever given sound frames, and may choke on these. They then go as they are.
    return frames
  }
})
const column = fc.oneof(junk, fc.record({ keys: junk, fields: junk }), fc.record({ lengths: junk, items: junk }))
const message = mostly(
  fc.oneof(
    { weight: 10, arbitrary: batch },
    { weight: 10, arbitrary: flat },
    fc.record({ fields: fc.constant([-3, F.RESULT, 1, 8]), values: column }),
  ),
)

const GRANT = {
  call: [...openParts(near), ...openParts(far)],
  serve: [inWindow],
  publish: ['open.*'],
  subscribe: ['open.*'],
}

// Memory ports deliver in a microtask, so a throw out of a receiver is an unhandled rejection, which fails the run.
test('no frames throw out of a receiver, pass a grant, hang a caller or leave anything behind', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(fc.boolean(), message), { maxLength: 8 }),
      fc.boolean(),
      async (messages, traced) => {
        const { host, page, worker } = await createWorld()
        if (traced) await host.trace(() => {}, { payloads: true }).ready
        await page.use(far).echo(1)
        const before = [host.stats(), page.stats()]
        const { group, load } = rawWindow(host, GRANT)
        const raw = load()
        const direct = await raw.linkToWorker()
        await raw.ask('claim', { address: 'inwindow:0', name: 'inWindow', needs: [] })
        await raw.ask('up', { address: 'inwindow:0' })
        const api = host.use(inWindow)
        const feed = api.changed.subscribe()
        const [ticks, sink] = [api.ticks(), api.sink()]
        const asked = Promise.allSettled([api.echo(1, { onProgress() {} }), ticks.next(), sink.next(), feed.next()])

        for (const [isDirect, data] of messages) {
          ;(isDirect ? direct : raw.host).port.postMessage(data)
          await quiet()
        }
        raw.close()
        await quiet()
        await group.close(host.endpoint.links.loopback.gone('closed'))
        await asked
        await Promise.all([feed, ticks, sink].map((iterator) => iterator.return()))
        await quiet()

        expect([host.stats(), page.stats()]).toEqual(before)
        expect(worker.stats().restarts).toBe(0)
        for (const probe of [near, far]) {
          const ledger = await page.use(probe).ledger()
          expect(ledger).toEqual({ opened: ledger.cleaned, cleaned: ledger.cleaned, secretRuns: 0, polluted: [] })
        }
        await host.stop()
      },
    ),
    runs(150),
  ))
