import { describe, expect, test } from 'vitest'
import { contract, type Health, implement, method } from '../../shared/index.js'
import { newHost, pass, track, withFakeTime } from '../../test/helpers/workers.js'

withFakeTime()

const contractOf = (name: string) => contract(name, { ping: method() })

function world() {
  const life: string[] = []
  const service = (
    name: string,
    needs: string[] = [],
    more: { setUp?(): unknown; stop?(): unknown; check?(): unknown } = {},
  ) =>
    implement(
      contractOf(name),
      async ({ onStop, health }) => {
        await more.setUp?.()
        life.push(`+${name}`)
        onStop(async () => {
          await more.stop?.()
          life.push(`-${name}`)
        })
        if (more.check) health(more.check as () => Health)
        return { ping() {} }
      },
      { needs },
    )
  return { host: newHost(), life, service }
}

const takes = (ms: number) => () => new Promise((resolve) => setTimeout(resolve, ms))
const never = () => new Promise(() => {})

test('needs order start-up across processes, and stopping runs in reverse', async () => {
  const { host, life, service } = world()
  host.register(service('ui', ['search'], { stop: takes(30) }))
  host.spawn((serve) =>
    serve(service('search', ['index'], { stop: takes(20) }), service('index', ['db'], { setUp: takes(10) })),
  )
  host.register(service('db', [], { setUp: takes(20) }))
  const started = track(host.start())
  await pass(30)
  expect([started.state, life]).toEqual(['ok', ['+db', '+index', '+search', '+ui']])
  const stopped = track(host.stop())
  await pass(50)
  expect([stopped.state, life.slice(4)]).toEqual(['ok', ['-ui', '-search', '-index', '-db']])
})

test('independent services start side by side', async () => {
  const { host, service } = world()
  for (const name of 'abc') host.register(service(name, [], { setUp: takes(100) }))
  const started = track(host.start())
  await pass(100)
  expect(started.state).toBe('ok')
})

test('nothing in main starts before start(), and a call waits for it', async () => {
  const { host, life, service } = world()
  await host.register(service('a'))
  const call = track(host.invoke('a.ping'))
  await pass(1000)
  expect([life, call.state]).toEqual([[], 'pending'])
  await host.start()
  await pass()
  expect(call.state).toBe('ok')
})

test('a need wakes a lazy worker', async () => {
  const { host, life, service } = world()
  host.spawn((serve) => serve(service('db')), { serves: ['db'], lazy: true })
  host.register(service('ui', ['db']))
  await host.start()
  expect(life).toEqual(['+db', '+ui'])
})

describe('start() names the chain, and the calls that waited fail', () => {
  const setUp = () => Promise.reject(new Error('disk full'))
  test.each([
    ['a missing need', ['nobody'], {}, /a → b → c → nobody: nobody serves "nobody"/],
    ['a cycle', ['a'], {}, /(. → ){3}.: these services need each other in a cycle/],
    ['a failed set-up', [], { setUp }, /a → b → c: the set-up of "c" threw: disk full/],
  ])('%s', async (_name, needs, more, message) => {
    const { host, life, service } = world()
    host.register(service('a', ['b']))
    host.spawn((serve) => serve(service('b', ['c'])), { serves: ['b'] })
    host.register(service('c', needs, { ...more, setUp: async () => takes(10)().then(more.setUp) }))
    const calls = [...'abc'].map((name) => track(host.invoke(`${name}.ping`)))
    const started = track(host.start())
    await pass(10)
    expect(started.message).toMatch(message)
    expect([life, calls.map(({ state }) => state)]).toEqual([[], Array(3).fill('INTERNAL_ERROR')])
  })
})

test('a set-up that never returns rejects start() at limits.startMs', async () => {
  const { host, service } = world()
  host.register(service('slow', [], { setUp: never }))
  const started = track(host.start())
  await pass(60_000)
  expect(started).toMatchObject({ state: 'TIMEOUT', message: expect.stringContaining('"slow" did not start') })
})

test('a service that failed can be registered again', async () => {
  const { host, service } = world()
  await host.start()
  await expect(host.register(service('a', [], { setUp: () => Promise.reject(new Error('no')) }))).rejects.toThrow('no')
  await host.register(service('a'))
  await expect(host.invoke('a.ping')).resolves.toBeUndefined()
})

test('an onStop can still call what its service needs', async () => {
  const { host, service } = world()
  let outcome = { state: 'not run' }
  host.register(service('db'))
  host.spawn((serve) => {
    const stop = () => {
      outcome = track(peer.invoke('db.ping'))
      return takes(1)()
    }
    const peer = serve(service('ui', ['db'], { stop }))
  })
  await host.start()
  track(host.stop())
  await pass(1)
  expect(outcome.state).toBe('ok')
})

test('an onStop that hangs is reported, and the rest still stop', async () => {
  const { host, life, service } = world()
  host.register(service('db'))
  host.register(service('ui', ['db'], { stop: never }))
  await host.start()
  const stopped = track(host.stop())
  await pass(5000)
  expect([stopped.state, life.at(-1), host.logs.at(-1)?.text]).toEqual([
    'ok',
    '-db',
    expect.stringContaining('"ui" in "main" did not stop'),
  ])
})

test('after stop, everything fails at once', async () => {
  const { host, service } = world()
  host.register(service('a'))
  await host.start()
  const page = host.connect({ call: ['a.*'] })
  await page.invoke('a.ping')
  await host.stop()
  const outcomes = [host.invoke('a.ping'), page.invoke('a.ping'), host.start(), host.register(service('b'))].map(track)
  await pass()
  expect(outcomes.map(({ state }) => state)).toEqual(Array(4).fill('PEER_GONE'))
})

test('health gathers every process, within a deadline', async () => {
  const { host, service } = world()
  host.register(service('plain'))
  host.register(service('slow', [], { check: never }))
  host.register(service('odd', [], { check: () => ({ status: 'fine' }) }))
  host.spawn((serve) => serve(service('full', [], { check: () => ({ status: 'degraded', details: { free: 1 } }) })), {
    name: 'w',
  })
  host.spawn(() => {}, { serves: ['lazy'], lazy: true })
  await host.start()
  const report = host.health({ timeoutMs: 100 })
  await pass(100)
  expect(await report).toMatchObject({
    status: 'unhealthy',
    services: [
      { namespace: 'plain', peer: 'main', status: 'healthy' },
      { namespace: 'slow', status: 'unhealthy', message: 'Its check got no answer in 100 ms.' },
      { namespace: 'odd', status: 'unhealthy', message: expect.stringContaining('health.status') },
      { namespace: 'lazy', status: 'healthy', message: 'It is asleep.' },
      { namespace: 'full', peer: 'w', status: 'degraded', details: { free: 1 } },
    ],
  })
})

test('graph gives nodes, edges, statistics and DOT, with names kept as text', async () => {
  const { host, service } = world()
  host.register(service('db'))
  host.register(service('ui', ['db', 'search']))
  host.spawn((serve) => serve(service('search', ['db'])), { name: 'a "b"' })
  await host.start()
  const { nodes, edges, stats, dot } = host.graph()
  expect(nodes).toEqual([
    { name: 'db', peers: ['main'] },
    { name: 'ui', peers: ['main'] },
    { name: 'search', peers: ['a "b"'] },
  ])
  expect(edges.map(({ from, to }) => `${from}>${to}`)).toEqual(['ui>db', 'ui>search', 'search>db'])
  expect(stats).toEqual({ total: 3, roots: 1, averageDependencies: 1 })
  expect(dot).toContain('  "ui" -> "db";\n')
  expect(dot).toContain('"search" [label="search\\na \\"b\\""];')
})
