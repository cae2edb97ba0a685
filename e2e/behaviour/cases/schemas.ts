import { expect } from 'chai'
import { type Cases, failure, readAll, until } from '../case.js'
import { callbacksAt, LIBRARIES, libraryAt } from '../schemas.js'

const casesOf = (library: string): Cases => ({
  async [`${library} checks params and results, and gives each issue its path`]({ peer, site }) {
    const api = peer.use(libraryAt(site, library))
    expect(await api.count({ rows: [{ n: 1 }] })).equal(1)
    const wrong = { rows: [{ n: 1 }, { n: 'two' }] }
    const { data } = await failure(api.count(wrong), 'BAD_PARAMS', 'params.rows[1].n: ')
    expect(data.issues.map(({ path }) => path)).eql([['rows', 1, 'n']])
    await failure(api.asRows(wrong), 'BAD_RESULT', 'result.rows[1].n: ')
  },

  async [`${library} transforms once, whatever carries the value`]({ peer, site }) {
    const api = peer.use(libraryAt(site, library))
    const seen = []
    const off = api.measured.subscribe((length) => seen.push(length))
    await off.ready
    seen.push(await api.measure('ab', { onProgress: (length) => seen.push(length) }))
    await until(() => seen.length === 3)
    off()
    expect(seen).eql([4, 4, 4])
    expect((await failure(api.measure('abcdef'), 'TOO_LONG')).data).equal(12)
    const channel = api.double()
    await channel.send('abc')
    channel.end()
    expect(await readAll(channel)).eql([6])
  },
})

export const schemas: Cases = {
  ...Object.assign({}, ...Object.keys(LIBRARIES).map(casesOf)),

  async "another library's async schema is awaited, once"({ peer, site }) {
    const api = peer.use(callbacksAt(site))
    expect(await api.claim({ name: 'ada' })).equal('ada!')
    await failure(api.claim({ name: 'taken' }), 'BAD_PARAMS', 'params.name: is taken')
  },

  async 'a refinement that returns a promise runs once, and its rejection fails only the call'({ peer, site, key }) {
    const api = peer.use(callbacksAt(site))
    await failure(api.timesChecked(`offline ${key}`), 'INTERNAL_ERROR', 'The directory is offline.')
    expect(await api.timesChecked(key)).equal(1)
  },

  async 'overwrite runs once on params, and once on each reply'({ peer, site }) {
    const api = peer.use(callbacksAt(site))
    const seen = []
    const off = api.advanced.subscribe((n) => seen.push(n))
    await off.ready
    seen.push(await api.next(0, { onProgress: (n) => seen.push(n) }))
    await until(() => seen.length === 3)
    off()
    expect(seen).eql([2, 2, 2])
  },
}
