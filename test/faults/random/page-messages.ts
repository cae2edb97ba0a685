import fc from 'fast-check'
import { CONTEXTS, DISCOVERY, HOST_CONTROL, PEER_CONTROL, TOPICS } from '../../../shared/contract/address.js'
import { encodeBatch } from '../../../shared/protocol/batch.js'
import * as F from '../../../shared/protocol/frames.js'
import { createTestHost } from '../../../testing/index.js'

// Pure noise is cut off at its first frame, so most of these are well-formed, with nonsense in single fields.

/** What a page might post. `junk` is the nonsense, and `rarity` how many sound fields there are for one of it. */
export function pageMessages(junk: fc.Arbitrary<unknown>, rarity = 30): fc.Arbitrary<unknown> {
  const mostly = (likely: fc.Arbitrary<unknown>) =>
    fc.oneof({ weight: rarity, arbitrary: likely }, { weight: 1, arbitrary: junk })
  const oneOf = (...values: unknown[]) => mostly(fc.constantFrom(...values))
  const count = mostly(fc.nat(12))
  const address = oneOf('near:0', 'far:0', 'inwindow:0', HOST_CONTROL, PEER_CONTROL, TOPICS, DISCOVERY, CONTEXTS)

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
      context: count,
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
  return mostly(
    fc.oneof(
      { weight: 10, arbitrary: batch },
      { weight: 10, arbitrary: flat },
      fc.record({ fields: fc.constant([-3, F.RESULT, 1, 8]), values: column }),
    ),
  )
}
