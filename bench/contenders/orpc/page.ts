import { consumeEventIterator, createORPCClient } from '@orpc/client'
import { RPCLink } from '@orpc/client/message-port'
import type { RouterClient } from '@orpc/server'
import type { Client } from '../contender.js'
import { openPort } from '../port/open.js'
import type { Router } from './main.js'

const api: RouterClient<Router> = createORPCClient(new RPCLink({ port: openPort('orpc') }))

export const client: Client = {
  get: (query) => api.get(query),
  fetch: (shape, count) => api[shape](count),
  upload: (shape, value) => api[`${shape}In`](value),
  bytes: async (size) => new Uint8Array(await (await api.bytes(size)).arrayBuffer()),
  onTick: async (onEvent) => void consumeEventIterator(api.ticks(), { onEvent }),
}
