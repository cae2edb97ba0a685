import { type Endpoint, expose, wrap } from 'comlink'
import type { MessagePortMain } from 'electron'
import { handlers, type Tick } from '../../work/data.js'
import type { Server } from '../contender.js'
import { tickListeners } from '../listeners.js'
import { acceptPorts, PORT_PRELOAD } from '../port/accept.js'

function endpointOf(port: MessagePortMain): Endpoint {
  return {
    postMessage: (message) => port.postMessage(message),
    addEventListener: (_type, listener) => port.on('message', listener as () => void),
    removeEventListener: (_type, listener) => port.off('message', listener as () => void),
  }
}

export function serve(): Server {
  const ticks = tickListeners()
  acceptPorts('comlink', (port) => expose(handlers, endpointOf(port)))
  // `Comlink.proxy(listener)` puts a port inside a message, which main can't receive. This is the same port, by hand.
  acceptPorts('comlink-ticks', (port) => {
    const remove = ticks.add(wrap<(tick: Tick) => void>(endpointOf(port)))
    port.on('close', remove)
  })
  return { preload: PORT_PRELOAD, ...ticks }
}
