import { expect } from 'chai'
import { httpClient } from 'portbus'
import { type Cases, failure, inOneProcess, range } from '../case.js'
import { deviceAt, PORTS } from '../subject.js'

const uriAt = (site, port: keyof typeof PORTS, path = '/') => `device://${deviceAt(site)}:${PORTS[port]}${path}`

export const packets: Cases = {
  async 'a handler sees verb, parsed URI, payload and sender'({ peer, site }) {
    const uri = uriAt(site, 'bound', '/a%20b/c?tag=x&tag=y')
    const packet = await peer.request({ verb: 'Turn On', uri, payload: new Map([[1, 2]]) })
    expect(packet).deep.include({ verb: 'Turn On', payload: new Map([[1, 2]]), sender: peer.info.name })
    expect(packet.uri).deep.include({ scheme: 'device', host: deviceAt(site), port: 1, path: '/a b/c' })
    expect(packet.uri.query).eql({ tag: ['x', 'y'] })
  },

  async 'host and port alone route it, in any letter case and under any scheme'({ peer, site }) {
    const host = deviceAt(site).toUpperCase()
    for (const scheme of ['http', 'Other+x']) {
      expect((await peer.request({ verb: 'get', uri: `${scheme}://${host}:1/Path` })).uri.path).equal('/Path')
    }
    await failure(peer.request({ verb: 'get', uri: `device://${host}:9/` }), 'METHOD_NOT_FOUND', `${deviceAt(site)}:9`)
  },

  async "error codes are the protocol's own"({ peer, site }) {
    const error = await failure(peer.request({ verb: 'brew', uri: uriAt(site, 'bound'), payload: 'tea' }), '418')
    expect(error.data).equal('tea')
  },

  async 'a malformed packet is refused with the cause'({ peer, site }) {
    const get = (uri) => peer.request({ verb: 'get', uri })
    await failure(get('device/status'), 'BAD_PARAMS', 'malformed')
    await failure(get(uriAt(site, 'bound', '/100%')), 'BAD_PARAMS', 'percent-escape')
    await failure(get('device://a:70000/'), 'BAD_PARAMS', 'out of range')
    await failure(peer.request({ uri: uriAt(site, 'bound') }), 'BAD_PARAMS', 'verb')
    expect(() => peer.send({ verb: 'get', uri: 'device/status' })).throw('malformed')
  },

  async 'a request is cancelled like a call'({ peer, site, key, notes }) {
    const controller = new AbortController()
    const packet = { verb: 'hold', uri: uriAt(site, 'bound'), payload: key }
    const cancelled = failure(peer.request(packet, { signal: controller.signal }), 'CANCELLED')
    await notes(1)
    controller.abort()
    await cancelled
    expect(await notes(2)).eql(['started', 'CANCELLED'])
  },

  async 'a send is delivered, to bind and to listen, and its failure reaches nobody'({ peer, site, key, notes }) {
    expect(peer.send({ verb: 'brew', uri: uriAt(site, 'bound') })).equal(undefined)
    for (const port of ['bound', 'listening'])
      peer.send({ verb: 'note', uri: uriAt(site, port), payload: { key, entry: port } })
    expect(await notes(2)).members(['bound', 'listening'])
  },

  'sends keep their order': inOneProcess(async ({ peer, site, key, notes }) => {
    for (const entry of range(300)) peer.send({ verb: 'note', uri: uriAt(site, 'bound'), payload: { key, entry } })
    expect(await notes(300)).eql(range(300))
  }),

  async 'a listener responds or fails, and its first answer counts'({ peer, site }) {
    const ask = (verb, payload) => peer.request({ verb, uri: uriAt(site, 'listening', '/x'), payload })
    expect(await ask('get', 0)).eql({ verb: 'get', path: '/x', payload: 0 })
    expect((await failure(ask('refuse', 7), 'REFUSED', 'Not this one.')).data).equal(7)
    expect((await ask('large', 3_000_000)).length).equal(3_000_000)
  },

  async 'a service answers at invoke bus://namespace/method'({ peer, subject }) {
    const uri = `bus://${subject.$namespace}/add`
    expect(await peer.request({ verb: 'invoke', uri, payload: { a: 1 } })).equal(2)
    await failure(peer.request({ verb: 'invoke', uri, payload: {} }), 'BAD_PARAMS', 'params.a')
    await failure(peer.request({ verb: 'get', uri }), 'METHOD_NOT_FOUND', '"invoke"')
  },

  async "httpClient has HTTP's verbs"({ peer, site }) {
    const http = httpClient(peer)
    const uri = uriAt(site, 'bound')
    for (const verb of ['get', 'delete', 'head', 'options']) expect(await http[verb](uri)).include({ verb })
    for (const verb of ['post', 'put', 'patch']) expect(await http[verb](uri, 1)).include({ verb, payload: 1 })
  },

  async 'the most specific route wins, and gets decoded params and query'({ peer, site }) {
    const get = (path) => httpClient(peer).get(uriAt(site, 'routed', path))
    expect(await get('/lights/all')).equal('all')
    expect(await get('/lights/a%2Fb?room=living+room')).eql({ id: 'a/b', query: { room: 'living room' } })
    expect(await get('/lights/a/b')).equal('rest a/b')
    await failure(get('/doors'), 'METHOD_NOT_FOUND', 'no route for "get /doors"')
  },

  async "a route's schemas parse the request"({ peer, site }) {
    const put = (payload) => httpClient(peer).put(uriAt(site, 'routed', '/lights/7'), payload)
    expect(await put({ on: true })).eql({ id: 7, on: true })
    await failure(put({ on: 'yes' }), 'BAD_PARAMS', 'payload.on')
  },
}
