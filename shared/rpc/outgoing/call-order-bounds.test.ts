import { expect, test, vi } from 'vitest'
import { newHost, pass, track, withFakeTime } from '../../../test/helpers/workers.js'
import { contract, implement, method } from '../../index.js'

withFakeTime()

const quick = (name: string) => implement(contract(name, { go: method() }), { go() {} })
const slow = implement(contract('slow', { go: method() }), () => new Promise(() => {}))

async function withSlowNeighbour(options?) {
  const host = newHost(options)
  const peers = []
  const worker = host.spawn((serve) => peers.push(serve(quick('a'))))
  await host.start()
  const page = host.connect({ call: ['*'] })
  await page.invoke('a.go')
  track(peers[0].register(slow))
  await pass()
  return { host, worker, page, peer: peers[0] }
}

test.each(['page', 'peer'])('with main blocked, a call from the %s passes one to a slow service', async (who) => {
  const world = await withSlowNeighbour()
  world.host.setLatency('main', Infinity)
  const calls = ['slow.go', 'a.go'].map((name) => track(world[who].invoke(name)))
  await pass(600)
  expect(calls.map(({ state }) => state)).toEqual(['pending', 'ok'])
})

test('services that keep coming up starve no call', async () => {
  const { host, page, peer } = await withSlowNeighbour()
  host.setLatency(page, 10)
  const [, call] = ['slow.go', 'a.go'].map((name) => track(page.invoke(name)))
  for (let n = 0; n < 50; n++) await Promise.all([peer.register(quick(`s${n}`)), pass(15)])
  expect(call.state).toBe('ok')
})

test('calls that time out on a frozen peer leave nothing to count against their caller', async () => {
  const { host, worker, page } = await withSlowNeighbour({ limits: { maxCalls: 50 } })
  host.setLatency(worker, Infinity)
  for (let n = 0; n < 80; n++) await Promise.all([track(page.invoke('slow.go', null, { timeoutMs: 10 })), pass(20)])
  await expect(page.discover()).resolves.toBeDefined()
})

test('the host is asked once for each waiting call and once for each neighbour that comes up', async () => {
  const { page, peer } = await withSlowNeighbour()
  const ask = vi.spyOn(page.endpoint.uplink, 'ask')
  for (let n = 0; n < 100; n++) track(page.invoke('slow.go'))
  for (let n = 0; n < 20; n++) await Promise.all([pass(), peer.register(quick(`s${n}`))])
  await pass()
  expect(ask.mock.calls.length).toBeLessThanOrEqual(120)
})
