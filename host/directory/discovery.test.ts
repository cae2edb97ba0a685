import { expect, test } from 'vitest'
import { contract, implement, method } from '../../shared/index.js'
import { delivered, startedHost } from '../../test/helpers/started-host.js'

const serviceOf = (namespace) =>
  implement(contract(namespace, { get: method(), put: method() }), { get() {}, put() {} })
const namesOf = ({ peers }) => peers.map(({ name }) => name).sort()

async function notices(peer) {
  const seen = []
  const note = ({ change, kind, peer, namespace, host, port }) =>
    seen.push(`${change} ${kind === 'peer' ? '' : `${namespace ?? `${host}:${port}`} in `}${peer.name}`)
  await peer.onDiscovery(note).ready
  return async () => {
    await delivered()
    return seen.splice(0)
  }
}

test('main sees every peer, service and address', async () => {
  const host = await startedHost([serviceOf('myNotes')])
  await host.spawn((serve) => serve(serviceOf('search')), { name: 'searcher' }).ready
  await host.connect({ name: 'panel', serve: ['home.lights:1'] }).bind('Home.Lights', 1, () => {})
  const found = await host.discover()
  expect(namesOf(found)).toEqual(['main', 'panel', 'searcher'])
  expect(found.services).toEqual([
    { namespace: 'myNotes', methods: ['get', 'put'], peers: ['main'] },
    { namespace: 'search', methods: ['get', 'put'], peers: ['searcher'] },
  ])
  expect(found.addresses).toEqual([{ host: 'home.lights', port: 1, peers: ['panel'] }])
})

test('a window sees only what it may call, and who serves that', async () => {
  const host = await startedHost([serviceOf('notes'), serviceOf('secrets')])
  await host.connect({ name: 'editor', serve: ['editor'] }).register(serviceOf('editor'))
  await host.connect({ name: 'vault', serve: ['vault'] }).register(serviceOf('vault'))
  for (const port of [1, 2]) await host.bind('device', port, () => {})
  const found = await host.connect({ name: 'viewer', call: ['notes.get', 'editor.*', 'device:2'] }).discover()
  expect(namesOf(found)).toEqual(['editor', 'main', 'viewer'])
  expect(found.services).toEqual([
    { namespace: 'notes', methods: ['get'], peers: ['main'] },
    { namespace: 'editor', methods: ['get', 'put'], peers: ['editor'] },
  ])
  expect(found.addresses).toEqual([{ host: 'device', port: 2, peers: ['main'] }])
  expect(await host.connect({ name: 'bare' }).discover()).toMatchObject({ services: [], addresses: [] })
})

test('a service is not listed before it is up', async () => {
  const host = await startedHost()
  host.connect({ serve: ['editor'] })
  expect((await host.discover()).services).toEqual([])
})

test('notices tell of what comes and goes, cut to the grant', async () => {
  const host = await startedHost()
  const [inMain, inViewer] = [await notices(host), await notices(host.connect({ name: 'viewer', call: ['editor.*'] }))]
  expect(await inMain()).toEqual(['added viewer'])

  const page = host.connect({ name: 'one', serve: ['editor', 'device:1'] })
  await page.bind('device', 1, () => {})
  expect([await inMain(), await inViewer()]).toEqual([['added one', 'added device:1 in one'], []])

  await page.register(serviceOf('editor'))
  expect([await inMain(), await inViewer()]).toEqual([['added editor in one'], ['added one', 'added editor in one']])

  page.close()
  expect(await inViewer()).toEqual(['removed editor in one', 'removed one'])
  expect((await inMain()).sort()).toEqual(['removed device:1 in one', 'removed editor in one', 'removed one'])
})

test('a change of grant brings things into sight, and takes them out', async () => {
  const host = await startedHost([serviceOf('notes')])
  const page = host.connect()
  const told = await notices(page)
  await page.update({ call: ['notes.get'] })
  expect(await told()).toEqual(['added notes in main'])
  await page.update({})
  expect(await told()).toEqual(['removed notes in main'])
})
