import { createTRPCProxyClient } from '@trpc/client'
import { ipcLink } from 'electron-trpc/renderer'
import type { Client } from '../contender.js'
import type { Router } from './main.js'

const api = createTRPCProxyClient<Router>({ links: [ipcLink()] })

export const client: Client = {
  get: (query) => api.get.query(query),
  fetch: (shape, count) => api[shape].query(count),
  upload: (shape, value) => api[`${shape}In`].mutate(value),
  // Its types assume JSON, but Electron's IPC keeps the bytes.
  bytes: (size) => api.bytes.query(size) as Promise<never>,
  onTick: async (onData) => void api.ticks.subscribe(undefined, { onData }),
}
