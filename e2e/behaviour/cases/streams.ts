import { expect } from 'chai'
import { type Case, type Cases, failure, inOneProcess, range, readAll, until } from '../case.js'

const WINDOW = 128

const watcherEnds = (open): Case =>
  async function run(context) {
    const stream = open(context)
    const read = stream.next()
    await context.notes(1)
    await stream.return()
    expect((await read).done).equal(true)
    expect(await context.notes(2)).eql(['started', 'cleaned up'])
  }

const writerPausesAt = (padding: number, ahead: number): Case =>
  inOneProcess(async ({ api, key }) => {
    const stream = api.endless({ key, padding })
    await stream.next()
    await until(async () => (await api.produced(key)) >= ahead)
    for (const _trip of range(5)) expect(await api.produced(key)).equal(ahead)
    for (const index of range(ahead * 2)) expect((await stream.next()).value.index).equal(index + 1)
    await stream.return()
  })

export const streams: Cases = {
  async 'items arrive in order, falsy ones too, and then it ends'({ api }) {
    const items = [0, '', false, null, undefined, ...range(1000)]
    expect(await readAll(api.list(items))).eql(items)
    expect(await readAll(api.list([]))).eql([])
  },

  async 'it starts on first iteration, with the params as they were at the call'({ api, key, notes }) {
    const items = [1]
    const stream = api.numbers({ key, items })
    items.push(2)
    await api.numbers({ key, items }).return()
    await api.nothing()
    expect(await notes(0)).eql([])
    expect(await readAll(stream)).eql([1])
    expect(await notes(0)).eql(['started', 'finally'])
  },

  async 'bad params fail the first read'({ api }) {
    await failure(readAll(api.list('no list')), 'BAD_PARAMS')
    await failure(readAll(api.list([() => {}])), 'UNSENDABLE', 'params[0]')
  },

  async 'a failure arrives after the items before it'({ api, key }) {
    for (const [last, code] of [
      ['fail', 'NOT_FOUND'],
      ['throw', 'INTERNAL_ERROR'],
    ]) {
      const items = []
      await failure(readAll(api.numbers({ key, items: [...range(300), last] }), items), code)
      expect(items).eql(range(300))
    }
  },

  async "each item is parsed, and a bad one ends the stream and runs the handler's finally"({ api, key, notes }) {
    expect(await readAll(api.lengths(['a', 'abc']))).eql([1, 3])
    const items = []
    await failure(readAll(api.numbers({ key, items: [1, 'two', 3] }), items), 'BAD_RESULT', 'item')
    expect(items).eql([1])
    expect(await notes(2)).eql(['started', 'finally'])
  },

  async "break runs the handler's finally"({ api, key, notes }) {
    for await (const { index } of api.endless({ key })) if (index === 3) break
    expect(await notes(1)).eql(['finally, CANCELLED'])
  },

  async "an abort drops unread items, throws, and runs the handler's finally"({ api, key, notes }) {
    const controller = new AbortController()
    const stream = api.endless({ key }, { signal: controller.signal })
    await stream.next()
    controller.abort()
    await failure(stream.next(), 'CANCELLED')
    expect((await stream.next()).done).equal(true)
    expect(await notes(1)).eql(['finally, CANCELLED'])
  },

  'a slow reader pauses the writer, counted in items': writerPausesAt(0, WINDOW),
  'a slow reader pauses the writer, counted in bytes': writerPausesAt(600_000, 4),

  'a quiet watcher that the handler returns is cleaned up': watcherEnds(({ api, key }) =>
    api.watch({ key, how: 'return' }),
  ),
  'so is one that a generator delegates to': watcherEnds(({ api, key }) => api.watch({ key, how: 'delegate' })),
  'so is one that a generator reaches after an await': watcherEnds(({ api, key }) =>
    api.watch({ key, how: 'await first' }),
  ),
  'so is one behind a stream that the handler relays': watcherEnds(({ api, key }) => api.relay(key)),
}

export const channels: Cases = {
  async "items go both ways, and the handler's keep coming after end()"({ api, key, notes }) {
    const channel = api.double(key)
    await channel.send(1)
    expect((await channel.next()).value).equal(2)
    channel.send(2)
    channel.end()
    await failure(channel.send(3), 'CANCELLED', 'end() was called')
    expect(await readAll(channel)).eql([4, -1])
    expect(await notes(0)).eql(['input ended', 'finally'])
  },

  async 'many times the window passes in order'({ api, key }) {
    const channel = api.double(key)
    const received = readAll(channel)
    for (const number of range(1000)) await channel.send(number)
    channel.end()
    expect(await received).eql([...range(1000).map((number) => number * 2), -1])
  },

  async 'a slow handler pauses the sender'({ api, key, tell }) {
    const channel = api.sumWhenTold(key)
    let sent = 0
    const sends = range(500).map(() => channel.send(1).then(() => sent++))
    await sends[WINDOW - 1]
    await api.nothing()
    expect(sent).equal(WINDOW)
    channel.end()
    await tell()
    expect(await readAll(channel)).eql([500])
  },

  async "a bad item ends the channel, and one that can't cross fails its send alone"({ api, key, notes }) {
    const channel = api.double(key)
    await failure(channel.send(Symbol('s')), 'UNSENDABLE')
    channel.send(1)
    channel.send('two')
    const received = []
    await failure(readAll(channel, received), 'BAD_PARAMS', 'item')
    expect(received).eql([2])
    expect(await notes(1)).eql(['finally'])
  },

  async 'break and abort end the handler, which never takes its input for whole'({ api, key, notes }) {
    const controller = new AbortController()
    const [left, aborted] = [api.double(key), api.double(key, { signal: controller.signal })]
    for (const channel of [left, aborted]) await Promise.all([channel.send(1), channel.next()])
    await left.return()
    controller.abort()
    await failure(aborted.next(), 'CANCELLED')
    await failure(aborted.send(1), 'CANCELLED')
    expect(await notes(2)).eql(['finally', 'finally'])
  },

  async 'once the handler has ended, a send rejects'({ api }) {
    const channel = api.firstOnly()
    for (const _item of range(300)) channel.send('abc')
    expect(await readAll(channel)).eql([3])
    await failure(channel.send('late'), 'CANCELLED', 'its handler has ended')
  },
}
