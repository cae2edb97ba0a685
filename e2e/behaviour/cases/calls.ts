import { expect } from 'chai'
import { type Cases, failure, inOneProcess, range } from '../case.js'

export const calls: Cases = {
  async 'a typed client and invoke reach the same method'({ peer, api, subject }) {
    expect(await api.add({ a: 2, b: 3 })).equal(5)
    expect(await peer.invoke(`${subject.$namespace}.add`, { a: 2 })).equal(3)
  },

  async 'use gives one client, whose methods work unbound and ignore unknown options'({ peer, api, subject }) {
    expect(await peer.use(subject)).equal(api)
    const { add } = api
    expect(await add({ a: 1 }, { queryKey: ['sum'], client: () => {} })).equal(2)
  },

  async 'with no input a method takes undefined, null or {}, and with no output it returns nothing'({ api }) {
    for (const params of [undefined, null, {}]) expect(await api.nothing(params)).equal(undefined)
    for (const params of [0, '', [], { a: 1 }]) await failure(api.nothing(params), 'BAD_PARAMS', 'takes no params')
  },

  async "the handler sees the caller's identity"({ peer, api }) {
    const { id, name, kind } = peer.info
    expect(await api.whoCalls()).include({ id, name, kind })
  },

  async 'wrong params name the field, and list every issue'({ api }) {
    const error = await failure(api.add({ a: 'one', b: null }), 'BAD_PARAMS', 'params.a')
    expect(error.data.issues.map(({ path }) => path)).eql([['a'], ['b']])
  },

  async 'a result is parsed: undeclared fields stay behind, and a wrong one is BAD_RESULT'({ api }) {
    expect(await api.asNote({ title: 'Milk', secret: 1 })).eql({ title: 'Milk' })
    await failure(api.asNote({ title: 1 }), 'BAD_RESULT', 'result.title')
  },

  async 'a transform applies once to params, progress, a result and an error'({ peer, api, subject }) {
    for (const measure of [api.measure, (...args) => peer.invoke(`${subject.$namespace}.measure`, ...args)]) {
      const progress = []
      expect(await measure('abc', { onProgress: (length) => progress.push(length) })).equal(6)
      expect(progress).eql([3])
      expect((await failure(measure('abcdefg'), 'TOO_LONG')).data).equal(7)
    }
  },

  async 'a schema may be async'({ api }) {
    expect(await api.checkName('free')).equal('free')
    await failure(api.checkName('taken'), 'BAD_PARAMS', 'is taken')
  },

  async 'an unknown method or service gets the nearest name'({ peer, subject: { $namespace } }) {
    await failure(peer.invoke(`${$namespace}.ecoh`), 'METHOD_NOT_FOUND', `Did you mean "${$namespace}.echo"?`)
    await failure(peer.invoke(`${$namespace}x.echo`), 'METHOD_NOT_FOUND', `Did you mean "${$namespace}.echo"?`)
    await failure(peer.invoke('echo'), 'METHOD_NOT_FOUND', '"namespace.method"')
  },

  async "Object's own names reach nothing"({ peer, subject, site }) {
    for (const name of ['__proto__', 'constructor', 'toString', 'hasOwnProperty']) {
      await failure(peer.invoke(`${subject.$namespace}.${name}`), 'METHOD_NOT_FOUND')
      await failure(peer.invoke(`plain-${site}.${name}`), 'METHOD_NOT_FOUND')
      await failure(peer.invoke(`${name}.name`), 'METHOD_NOT_FOUND')
    }
  },

  async 'invoking a stream or an event says what it is'({ peer, subject }) {
    await failure(peer.invoke(`${subject.$namespace}.list`, []), 'METHOD_NOT_FOUND', 'is a stream')
    await failure(peer.invoke(`${subject.$namespace}.changed`), 'METHOD_NOT_FOUND', 'is an event')
  },

  async 'a service without a contract answers, and fails with codes of its own'({ peer, site }) {
    expect(await peer.invoke(`plain-${site}.describe`, [1])).eql({ params: [1], caller: peer.info.name })
    expect((await failure(peer.invoke(`plain-${site}.refuse`), 'NOT_TODAY', 'Ask tomorrow.')).data).eql({ hours: 24 })
  },

  async 'each of many calls at once gets its own reply, and a bad one fails alone'({ api }) {
    const sent = range(100).map((index) => (index === 50 ? () => {} : index))
    const outcomes = await Promise.all(sent.map((value) => api.echo(value).catch((error) => error.code)))
    expect(outcomes).eql(sent.with(50, 'UNSENDABLE'))
  },

  'calls start in the order made, whatever their size': inOneProcess(async ({ api, peer, subject }) => {
    const stamps = await Promise.all(
      range(600).map((index) => {
        const params = index % 200 === 0 ? new Uint8Array(3_000_000) : index
        return index % 2 ? api.stamp(params) : peer.invoke(`${subject.$namespace}.stamp`, params)
      }),
    )
    expect(stamps).eql(range(600).map((index) => stamps[0] + index))
  }),
}
