import { createBirpc } from 'birpc'
import type { Client } from '../contender.js'
import { openPort } from '../port/open.js'
import type { MainFunctions, PageFunctions } from './main.js'

const port = openPort('birpc')
const functions: PageFunctions = { tick() {} }
const api = createBirpc<MainFunctions, PageFunctions>(functions, {
  post: (message) => port.postMessage(message),
  on: (receive) => port.addEventListener('message', ({ data }) => receive(data)),
})

export const client: Client = {
  get: (query) => api.get(query),
  fetch: (shape, count) => api[shape](count),
  upload: (shape, value) => api[`${shape}In`](value),
  bytes: (size) => api.bytes(size),
  onTick(listener) {
    functions.tick = listener
    return api.listen()
  },
}
