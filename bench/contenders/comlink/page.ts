import { expose, wrap } from 'comlink'
import type { Handlers } from '../../work/data.js'
import type { Client } from '../contender.js'
import { openPort } from '../port/open.js'

const api = wrap<Handlers>(openPort('comlink'))

export const client: Client = {
  get: (query) => api.get(query),
  fetch: (shape, count) => api[shape](count),
  upload: (shape, value) => api[`${shape}In`](value),
  bytes: (size) => api.bytes(size),
  onTick: async (listener) => expose(listener, openPort('comlink-ticks')),
}
