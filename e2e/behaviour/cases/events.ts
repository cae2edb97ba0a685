import { expect } from 'chai'
import { type Cases, failure, inOneProcess, range } from '../case.js'

async function record(event, options?) {
  const seen = []
  const off = event.subscribe((data) => seen.push(data), options)
  await off.ready
  return { seen, off }
}

export const events: Cases = {
  async 'events arrive in order and before the reply that follows them, until unsubscribed'({ api }) {
    const { seen, off } = await record(api.changed)
    const sent = [0, '', false, null, undefined, ...range(2000)]
    seen.push(await api.emit(['changed', sent]))
    off()
    off()
    await api.emit(['changed', ['late']])
    expect(seen).eql([...sent, 'reply'])
  },

  'a reply is seen before the event that follows it': inOneProcess(async ({ api }) => {
    const { seen, off } = await record(api.changed)
    const step = async (name) => seen.push(`${await api.emit(['changed', [name]])} to ${name}`)
    await Promise.all(['a', 'b', 'c'].map(step))
    off()
    expect(seen).eql(['a', 'reply to a', 'b', 'reply to b', 'c', 'reply to c'])
  }),

  async 'items and events are seen in the order sent'({ api }) {
    const { seen, off } = await record(api.changed)
    for await (const item of api.emitWhileListing()) seen.push(item)
    off()
    expect(seen).eql(['item 1', 'event 1', 'item 2', 'event 2', 'item 3', 'event 3'])
  },

  'a subscription starts before a later call, without awaiting ready': inOneProcess(async ({ api }) => {
    const seen = []
    const off = api.changed.subscribe((data) => seen.push(data))
    await api.emit(['changed', [1]])
    off()
    expect(seen).eql([1])
  }),

  async 'each subscriber gets a copy of its own'({ api }) {
    const [first, second] = [await record(api.changed), await record(api.changed)]
    await api.emit(['changed', [{ id: 1 }]])
    first.off()
    second.off()
    first.seen[0].id = 2
    expect(second.seen).eql([{ id: 1 }])
  },

  async 'data is parsed once, bad data fails the emitter, and an event may have none'({ api }) {
    const [measured, closed] = [await record(api.measured), await record(api.closed)]
    await failure(api.emit(['measured', ['abc', 4]]), 'BAD_RESULT', 'measured')
    await api.emit(['closed', [undefined]])
    measured.off()
    closed.off()
    expect([measured.seen, closed.seen]).eql([[3], [undefined]])
  },

  async 'a signal unsubscribes, in the middle of a burst too'({ api }) {
    const controller = new AbortController()
    const seen = []
    await api.changed.subscribe((data) => seen.push(data) === 2 && controller.abort(), controller).ready
    await api.emit(['changed', [1, 2, 3]])
    expect(seen).eql([1, 2])
  },

  async 'a listener that throws goes to onError, stays subscribed and affects no other'({ api }) {
    const thrown = []
    const off = api.changed.subscribe(JSON.parse, { onError: (error) => thrown.push(error.name) })
    const other = await record(api.changed)
    await off.ready
    await api.emit(['changed', ['{', '[']])
    off()
    other.off()
    expect([thrown, other.seen]).eql([
      ['SyntaxError', 'SyntaxError'],
      ['{', '['],
    ])
  },

  async 'events can be read with for await, and break unsubscribes'({ api }) {
    const feed = api.changed.subscribe()
    await feed.ready
    await api.emit(['changed', [1, 2, 3]])
    const seen = []
    for await (const data of feed) if (seen.push(data) === 2) break
    expect(seen).eql([1, 2])
  },

  'a late subscriber gets the last retained value, and so does get()': inOneProcess(async ({ api, key }) => {
    await api.emit(['status', ['older', key]])
    await api.emit(['changed', ['not retained']])
    const [status, changed] = [await record(api.status), await record(api.changed)]
    expect(await api.status.get()).equal(key)
    await api.emit(['status', ['newer']])
    status.off()
    changed.off()
    expect([status.seen, changed.seen]).eql([[key, 'newer'], []])
  }),

  async 'before its first value, a retained event has none'({ api }) {
    const { seen, off } = await record(api.unset)
    expect(await api.unset.get()).equal(undefined)
    off()
    expect(seen).eql([])
  },
}
