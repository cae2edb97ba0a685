import { expect } from 'chai'
import { type Cases, failure, rejectionOf } from '../case.js'
import { Account, Locked, Money, Overdrawn } from '../classes.js'

function partners() {
  const balance = new Money(5)
  const [first, second] = [new Account(balance), new Account(balance)]
  first.partners.push(second)
  second.partners.push(first)
  return first
}

export const values: Cases = {
  async 'falsy values survive as params and results'({ api }) {
    for (const value of [0, -0, '', false, null, undefined, Number.NaN, 0n]) expect(await api.echo(value)).eql(value)
  },

  async 'what structured clone keeps is kept'({ api }) {
    const value = {
      date: new Date(5),
      pattern: /a+/giu,
      map: new Map([[1n, new Set(['a'])]]),
      floats: new Float32Array([0.5]),
      buffer: new Uint8Array([1, 2]).buffer,
      absent: undefined,
      text: 'größe 😀 \ud800 \0',
      limit: -Infinity,
    }
    expect(await api.echo(value)).eql(value)
  },

  async 'cycles and shared identity are kept'({ api }) {
    const shared = { id: 1 }
    const value = { list: [shared], map: new Map([[shared, shared]]) }
    const copy = await api.echo(Object.assign(value, { self: value }))
    expect(copy.self).equal(copy)
    expect(copy.map.get(copy.list[0])).equal(copy.list[0])
  },

  async 'params are copied at the moment of the call'({ api }) {
    const value = { list: ['before'] }
    const replies = [api.scribble(value), api.scribble(value)]
    value.list.push('after')
    for (const reply of await Promise.all(replies)) expect(reply).eql({ list: ['before', 'handler'] })
    expect(value).eql({ list: ['before', 'after'] })
  },

  async 'a proxy is sent as its data, and an unregistered class as its own fields'({ api }) {
    class Point {
      x = 1
    }
    const copy = await api.echo(new Proxy({ list: new Proxy([new Point()], {}) }, {}))
    expect(copy).eql({ list: [{ x: 1 }] })
    expect(Object.getPrototypeOf(copy.list[0])).equal(Object.prototype)
  },

  async 'a view sends its own bytes only'({ api }) {
    const copy = await api.echo(new Uint8Array([1, 2, 3, 4]).subarray(1, 3))
    expect([...new Uint8Array(copy.buffer)]).eql([2, 3])
  },

  async 'a __proto__ key stays a key'({ api }) {
    const copy = await api.echo(JSON.parse('{"__proto__":{"admin":true}}'))
    expect(Object.keys(copy)).eql(['__proto__'])
    expect(copy.admin).equal(undefined)
  },

  async "what can't cross is refused with its path, in params and in results"({ api }) {
    const refused = [() => {}, Symbol('s'), Promise.resolve(), new Blob([]), new URL('file:///a'), AbortSignal.abort()]
    for (const value of refused) await failure(api.echo({ list: [0, value] }), 'UNSENDABLE', 'params.list[1]')
    await failure(api.unsendable(), 'UNSENDABLE', 'result.rows[0].onClick')
  },

  async 'deep nesting crosses up to the limit, and is TOO_LARGE past it'({ api, site }) {
    const nested = (depth) => JSON.parse(`${'{"a":'.repeat(depth)}1${'}'.repeat(depth)}`)
    // In a Web Worker the stack may end first.
    const depth = site.startsWith('web') ? 400 : 990
    expect(JSON.stringify(await api.echo(nested(depth)))).equal(JSON.stringify(nested(depth)))
    await api.echo(nested(990)).catch((error) => expect(error.code).equal('TOO_LARGE'))
    await failure(api.echo(nested(3000)), 'TOO_LARGE', 'maxDepth')
  },

  async 'a large result arrives whole'({ api }) {
    const length = 3_000_000
    const { bytes, text, small } = await api.large(length)
    expect([bytes.length, bytes.buffer.byteLength, small]).eql([length, length, 1])
    expect(bytes.every((byte, index) => byte === index % 251)).equal(true)
    expect(text === 'a😀'.repeat(length / 2)).equal(true)
  },

  async 'an error inside a value keeps its class, fields and cause'({ api }) {
    const [copy] = await api.echo([Object.assign(new TypeError('outer', { cause: new Error('inner') }), { code: 'E' })])
    expect(copy).instanceOf(TypeError).and.include({ message: 'outer', code: 'E' })
    expect(copy.cause.message).equal('inner')
  },

  async 'a registered type is its class at both ends, with cycles and shared identity'({ api }) {
    const echoed = await api.echo(partners())
    expect(echoed.partners[0].balance).instanceOf(Money).and.equal(echoed.balance)
    const account = await api.deposit(partners())
    expect(account).instanceOf(Account)
    expect([account.balance.cents, account.partners[0].balance.cents]).eql([6, 5])
    expect(account.partners[0].partners[0]).equal(account)
  },

  async 'a registered error class is caught as that class'({ api }) {
    const error = await rejectionOf(api.overdraw(partners()))
    expect(error).instanceOf(Overdrawn).and.include({ name: 'Overdrawn', message: 'The account is overdrawn.' })
    expect(error.account.partners[0].partners[0]).instanceOf(Account).and.equal(error.account)
  },

  async 'a registered BusError with a declared code keeps its private state'({ api }) {
    expect(await failure(api.lock(), 'LOCKED'))
      .instanceOf(Locked)
      .and.include({ holder: 'ada' })
  },
}
