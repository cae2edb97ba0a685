import { connect } from 'portbus/renderer'
import type { Client } from '../contender.js'
import { ballast, guarded, notes, pools, remote } from './contracts.js'

const peer = connect()
const api = peer.use(notes)
const guardedApi = peer.use(guarded)
const utility = peer.use(remote)

export const client: Client = {
  get: (query) => api.get(query),
  fetch: (shape, count) => api[shape](count),
  upload: (shape, value) => api[`${shape}In`](value),
  bytes: (size) => api.bytes(size),
  onTick: (listener) => api.tick.subscribe(listener).ready,
  async streamBytes(size) {
    const bytes = new Uint8Array(size)
    let filled = 0
    for await (const chunk of api.chunks(size)) {
      bytes.set(chunk, filled)
      filled += chunk.length
    }
    return bytes
  },
  getGuarded: (query) => guardedApi.get(query),
  getFromUtility: (query) => utility.get(query),
  fibInPool: (size, n) => peer.use(pools[size as 1]).fib(n),
  async addBallast({ subscriptions, calls }) {
    const { hold, release, changed } = peer.use(ballast)
    const ignore = (): void => {}
    // Half are to a service's event, and half to topics.
    const open = Array.from({ length: subscriptions }, (_, index) =>
      index % 2 ? changed.subscribe(ignore) : peer.subscribe(`ballast.${index}`, ignore),
    )
    const held = Array.from({ length: calls }, () => hold())
    await Promise.all(open.map(({ ready }) => ready))
    return async () => {
      for (const unsubscribe of open) unsubscribe()
      await Promise.all([release(), ...held])
    }
  },
}
