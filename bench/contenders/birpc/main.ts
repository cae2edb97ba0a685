import { createBirpc } from 'birpc'
import { type Handlers, handlers, type Tick } from '../../work/data.js'
import type { Server } from '../contender.js'
import { tickListeners } from '../listeners.js'
import { acceptPorts, PORT_PRELOAD } from '../port/accept.js'

export type MainFunctions = Handlers & { listen(): void }
export type PageFunctions = { tick(tick: Tick): void }

export function serve(): Server {
  const ticks = tickListeners()
  acceptPorts('birpc', (port) => {
    const listen = (): void => {
      const remove = ticks.add(page.tick)
      port.on('close', remove)
    }
    const page = createBirpc<PageFunctions, MainFunctions>(
      { ...handlers, listen },
      {
        post: (message) => port.postMessage(message),
        on: (receive) => port.on('message', ({ data }) => receive(data)),
        eventNames: ['tick'],
      },
    )
  })
  return { preload: PORT_PRELOAD, ...ticks }
}
