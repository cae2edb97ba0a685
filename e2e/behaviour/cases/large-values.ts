import { expect } from 'chai'
import { type Cases, inOneProcess, rejectionOf } from '../case.js'

const COUNT = 60
const created = new Date(5)

function recordAt(id: number) {
  return {
    id,
    title: `größe 😀 \ud800 ${id}`,
    created,
    ...(id % 3 > 0 && { due: id % 3 === 1 ? undefined : new Date(id) }),
    body: id % 2 ? { type: 'text' as const, lines: ['a', ''] } : { type: 'file' as const, bytes: new Uint8Array([id]) },
    scores: { [`k${id % 4}`]: id % 2 ? -0 : id / 7 },
  }
}

const records = () => Array.from({ length: COUNT }, (_, id) => recordAt(id))
const withSecrets = () => records().map((record) => ({ secret: 1, ...record }))

function expectRecords(arrived) {
  expect(arrived).eql(records())
  expect(arrived.map(Object.keys)).eql(records().map(Object.keys))
  expect(arrived[0].created).equal(arrived[1].created)
}

export const largeValues: Cases = {
  async 'params and a result come through their schema whole'({ api }) {
    expectRecords(await api.records(withSecrets()))
  },

  async 'so do the items of a channel, both ways'({ api }) {
    const channel = api.recordPages()
    await channel.send(withSecrets())
    channel.end()
    const pages = []
    for await (const page of channel) pages.push(page)
    expect(pages).length(1)
    expectRecords(pages[0])
  },

  async 'one wrong field is refused with its path'({ api }) {
    const error = await rejectionOf(api.records([...records(), { ...recordAt(0), scores: { a: Number.NaN } }]))
    expect(error.code).equal('BAD_PARAMS')
    expect(error.data.issues.map(({ path }) => path)).eql([[COUNT, 'scores', 'a']])
  },

  async 'without a schema, cycles and very long text are kept'({ api }) {
    const value = { records: records(), text: 'x'.repeat(2 ** 20), byId: new Map() }
    value.byId.set(0, value.records[0]).set('self', value)
    const copy = await api.echo(value)
    expectRecords(copy.records)
    expect(copy.text === value.text).equal(true)
    expect(copy.byId.get(0)).equal(copy.records[0])
    expect(copy.byId.get('self')).equal(copy)
  },

  'each subscriber to an event gets a copy of its own': inOneProcess(async ({ api }) => {
    const heard = []
    const subscriptions = [0, 1].map(() => api.recorded.subscribe((each) => heard.push(each)))
    await Promise.all(subscriptions.map(({ ready }) => ready))
    await api.emit(['recorded', [withSecrets()]])
    for (const unsubscribe of subscriptions) unsubscribe()
    expect(heard).length(2)
    heard.forEach(expectRecords)
    expect(heard[0][0].created).not.equal(heard[1][0].created)
  }),
}
