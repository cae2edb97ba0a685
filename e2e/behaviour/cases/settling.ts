import { expect } from 'chai'
import { type Cases, failure, range } from '../case.js'
import { CONTRACT_TIMEOUT_MS, METHOD_TIMEOUT_MS } from '../subject.js'

export const settling: Cases = {
  async 'the deadline comes from the call, the method or the contract, also through invoke'({ peer, api, subject }) {
    const invoke = (name, options) => peer.invoke(`${subject.$namespace}.${name}`, null, options)
    for (const remaining of [(name, options) => api[name](null, options), invoke]) {
      expect(await remaining('remaining')).within(CONTRACT_TIMEOUT_MS - 30_000, CONTRACT_TIMEOUT_MS + 1000)
      expect(await remaining('remainingOfMethod')).within(METHOD_TIMEOUT_MS - 30_000, METHOD_TIMEOUT_MS + 1000)
      expect(await remaining('remainingOfMethod', { timeoutMs: 90_000 })).within(60_000, 91_000)
      expect(await remaining('remainingOfMethod', { timeoutMs: Infinity })).equal(Infinity)
    }
  },

  async "a method's own deadline ends the call"({ peer, api, subject, key }) {
    await failure(api.holdBriefly(key), 'TIMEOUT', 'holdBriefly')
    await failure(peer.invoke(`${subject.$namespace}.holdBriefly`, key), 'TIMEOUT', 'holdBriefly')
  },

  async "a timeout reaches the handler's signal"({ api, key, notes }) {
    // On a busy machine a short deadline can pass before the handler has started.
    for (let timeoutMs = 30; ; timeoutMs *= 3) {
      await failure(api.hold(key + timeoutMs, { timeoutMs }), 'TIMEOUT')
      if ((await notes(0, key + timeoutMs)).length === 0) continue
      expect(await notes(2, key + timeoutMs)).eql(['started', 'TIMEOUT'])
      return
    }
  },

  async "an abort rejects with its reason as the cause, and reaches the handler's signal"({ api, key, notes }) {
    const controller = new AbortController()
    const cancelled = failure(api.hold(key, { signal: controller.signal }), 'CANCELLED')
    await notes(1)
    controller.abort('The user left.')
    expect((await cancelled).cause).equal('The user left.')
    expect(await notes(2)).eql(['started', 'CANCELLED'])
  },

  async 'a call whose signal has aborted is never sent'({ api, key }) {
    await failure(api.flaky({ key, failures: 0 }, { signal: AbortSignal.abort() }), 'CANCELLED')
    expect(await api.flaky({ key, failures: 0 })).equal(1)
  },

  async 'one signal cancels many calls, and leaves a settled one alone'({ api, key }) {
    const controller = new AbortController()
    const { signal } = controller
    expect(await api.echo(1, { signal })).equal(1)
    const held = range(30).map(() => failure(api.hold(key, { signal }), 'CANCELLED'))
    controller.abort()
    await Promise.all(held)
  },

  async 'bad options reject, and say what to give'({ api }) {
    await failure(api.echo(1, { timeoutMs: '5' }), 'BAD_PARAMS', 'timeoutMs')
    await failure(api.echo(1, { retry: 3 }), 'BAD_PARAMS', 'attempts')
    await failure(api.echo(1, { signal: new AbortController() }), 'BAD_PARAMS', 'controller.signal')
  },

  async 'nothing is sent twice unless retry asks, and names the code'({ api, key, notes }) {
    await failure(api.flaky({ key, failures: 9 }), 'BUSY')
    await failure(api.flaky({ key, failures: 9 }, { retry: { attempts: 3 } }), 'BUSY')
    expect(await notes(0)).length(2)
  },

  async 'attempts counts the first, and the last failure is the one given'({ api, key }) {
    const retry = { attempts: 3, delayMs: 1, on: ['BUSY'] }
    expect((await failure(api.flaky({ key, failures: 4 }, { retry }), 'BUSY')).data).equal(3)
    expect(await api.flaky({ key, failures: 4 }, { retry })).equal(5)
  },

  async "a method's own retry applies, also through invoke, unless the call has one"({ peer, api, subject, key }) {
    expect(await api.flakyWithRetry({ key, failures: 2 })).equal(3)
    expect(await peer.invoke(`${subject.$namespace}.flakyWithRetry`, { key, failures: 5 })).equal(6)
    await failure(api.flakyWithRetry({ key, failures: 7 }, { retry: { attempts: 1 } }), 'BUSY')
  },

  async 'a timeout is per attempt, and is retried by default'({ api, key, notes }) {
    expect(await api.hangOnce(key, { timeoutMs: 100, retry: { attempts: 200 } })).above(1)
    expect(await notes(2, `${key}:first`)).eql(['started', 'TIMEOUT'])
  },

  async 'an abort ends the wait between attempts'({ api, key, notes }) {
    const controller = new AbortController()
    const retry = { attempts: 3, delayMs: 600_000, on: ['BUSY', 'CANCELLED'] }
    const cancelled = failure(api.flaky({ key, failures: 9 }, { retry, signal: controller.signal }), 'CANCELLED')
    await notes(1)
    await api.nothing()
    controller.abort()
    await cancelled
  },

  async 'progress arrives in order, before the result'({ api }) {
    const seen = []
    seen.push(await api.work(3, { onProgress: (step) => seen.push(step) }))
    expect(seen).eql([1, 2, 3, 'done'])
    expect(await api.work(3)).equal('done')
  },

  async 'progress arrives while the handler runs'({ api, key, tell }) {
    expect(await api.workUntilTold(key, { onProgress: tell })).equal(undefined)
  },

  async 'a flood of progress keeps the latest'({ api }) {
    const seen = []
    await api.work(20_000, { onProgress: (step) => seen.push(step) })
    expect(seen.at(-1)).equal(20_000)
    expect(seen.length).below(5000)
    expect(seen).eql(seen.toSorted((a, b) => a - b))
  },

  async 'progress is checked, and a listener that throws fails nothing'({ api }) {
    await failure(api.work(-1, { onProgress() {} }), 'BAD_RESULT', 'progress')
    expect(await api.work(1, { onProgress: () => JSON.parse('{') })).equal('done')
  },
}
