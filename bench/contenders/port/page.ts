import type { Client } from '../contender.js'
import { bareCaller, type Caller } from '../replies.js'
import { openPort } from './open.js'

function callerOn(name: string): Caller {
  const port = openPort(name)
  const caller = bareCaller((request) => port.postMessage(request))
  port.onmessage = ({ data }): void => caller.receive(data)
  return caller
}

const main = callerOn('bare')
let utility: Caller | undefined

export const client: Client = {
  get: (query) => main.call('get', query),
  fetch: (shape, count) => main.call(shape, count),
  upload: (shape, value) => main.call(`${shape}In`, value),
  bytes: (size) => main.call('bytes', size),
  onTick: async (listener) => openPort('bare-ticks').addEventListener('message', ({ data }) => listener(data)),
  getFromUtility(query) {
    utility ??= callerOn('bare-utility')
    return utility.call('get', query)
  },
}
