import { describe, expect, test } from 'vitest'
import { near, probeService } from '../../test/faults/probe.js'
import { delivered, startedHost } from '../../test/helpers/started-host.js'
import { expectNothingOpen } from '../../test/helpers/workers.js'
import { contract, implement, type Peer, type ServiceContext } from '../index.js'

const user = contract('user', {})

const PEERS = {
  main: async (host) => host,
  'a page': async (host) => host.connect({ call: [near], serve: [user], subscribe: ['news'] }),
  'a worker': (host) => new Promise((resolve) => host.spawn((serve) => resolve(serve()))),
}

describe.each(Object.entries(PEERS))('a service in %s', (_name, peerOf) => {
  async function running(onStop?: (service: ServiceContext) => unknown) {
    const host = await startedHost([probeService(near)])
    const peer: Peer = await peerOf(host)
    let service: ServiceContext
    const unregister = await peer.register(
      implement(user, (given) => {
        service = given
        given.onStop(() => onStop?.(given))
        return {}
      }),
    )
    return { host, peer, service, api: service.use(near), unregister }
  }

  test('hears nothing once it is unregistered, while its peer still does', async () => {
    const { host, peer, service, api, unregister } = await running()
    const heard = []
    await Promise.all([
      api.changed.subscribe((data) => heard.push(`event ${data}`)).ready,
      service.subscribe('news', (data) => heard.push(`topic ${data}`)).ready,
      peer.use(near).changed.subscribe((data) => heard.push(`peer ${data}`)).ready,
    ])
    const announce = async (value) => {
      await host.use(near).emit(value)
      await host.publish('news', value)
      await delivered()
    }
    await announce(1)
    await unregister()
    await announce(2)
    expect(heard).toEqual(['event 1', 'peer 1', 'topic 1', 'peer 2'])
  })

  test('takes its calls, streams, channels and loops with it', async () => {
    const { host, peer, api, unregister } = await running()
    const [ticks, sink, feed] = [api.ticks(), api.sink(), api.changed.subscribe()]
    await Promise.all([ticks.next(), sink.next(), feed.ready])
    const ends = Promise.allSettled([api.hold(1), sink.next(), feed.next()])
    await delivered()
    await unregister()
    expect((await ends).map(({ reason, value }) => reason?.code ?? value.done)).toEqual([
      'CANCELLED',
      'CANCELLED',
      true,
    ])
    await expect(ticks.next()).rejects.toMatchObject({ code: 'CANCELLED', message: /"user", which opened this/ })
    await delivered()
    expect(await host.use(near).ledger()).toMatchObject({ opened: 3, cleaned: 3 })
    expectNothingOpen(host, peer)
  })

  test('can open nothing that lasts afterwards', async () => {
    const { host, peer, service, api, unregister } = await running()
    await unregister()
    await Promise.all([api.changed.subscribe(() => {}).ready, service.subscribe('news', () => {}).ready])
    await expect(api.ticks().next()).rejects.toMatchObject({ code: 'CANCELLED' })
    await delivered()
    expectNothingOpen(host, peer)
  })

  test('still gets its last write out, from onStop', async () => {
    let written: Promise<unknown>
    const { unregister } = await running((service) => {
      written = service.use(near).echo('last')
    })
    await unregister()
    expect(await written).toBe('last')
  })
})
