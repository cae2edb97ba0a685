import { EventPublisher, eventIterator, os } from '@orpc/server'
import { RPCHandler } from '@orpc/server/message-port'
import { z } from 'zod'
import { handlers } from '../../work/data.js'
import { LARGE } from '../../work/large-schemas.js'
import { Count, Note, Query, Tick } from '../../work/schemas.js'
import { methodsByShape } from '../../work/shapes.js'
import type { Server } from '../contender.js'
import { acceptPorts, PORT_PRELOAD } from '../port/accept.js'

// By default it keeps 100 events and drops the rest of a burst.
const publisher = new EventPublisher<{ tick: z.infer<typeof Tick> }>({ maxBufferedEvents: Infinity })

const router = {
  get: os
    .input(Query)
    .output(Note)
    .handler(({ input }) => handlers.get(input)),
  ...methodsByShape(
    (shape) =>
      os
        .input(Count)
        .output(LARGE[shape])
        .handler(({ input }) => handlers[shape](input)),
    (shape) =>
      os
        .input(LARGE[shape])
        .output(Count)
        .handler(({ input }) => handlers[`${shape}In`](input)),
  ),
  // A Blob is how oRPC carries bytes.
  bytes: os
    .input(Count)
    .output(z.instanceof(Blob))
    .handler(({ input }) => new Blob([handlers.bytes(input)])),
  ticks: os.output(eventIterator(Tick)).handler(({ signal }) => publisher.subscribe('tick', { signal })),
}

export type Router = typeof router

export function serve(): Server {
  const handler = new RPCHandler(router)
  acceptPorts('orpc', (port) => handler.upgrade(port))
  return { preload: PORT_PRELOAD, emit: (tick) => publisher.publish('tick', tick), listeners: () => publisher.size }
}
