import type { Client as ContractClient } from 'portbus'
import { connect } from 'portbus/renderer'
import type { Client } from '../contender.js'
import { ballast, guarded, notes, pools, remote } from './contracts.js'

const peer = connect()
const api = peer.use(notes)
const guardedApi = peer.use(guarded)
const utility = peer.use(remote)

let large: Promise<typeof import('./large.js')> | undefined

/** Loaded on first use, so that the first reply doesn't wait for schemas that only other rows need. */
async function largeApi(): Promise<ContractClient<typeof import('./large.js').large>> {
  large ??= import('./large.js')
  return peer.use((await large).large)
}

export const client: Client = {
  get: (query) => api.get(query),
  fetch: async (shape, count) => (await largeApi())[shape](count),
  upload: async (shape, value) => (await largeApi())[`${shape}In`](value),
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
