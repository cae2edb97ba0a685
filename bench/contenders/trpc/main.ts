import { initTRPC } from '@trpc/server'
import { observable } from '@trpc/server/observable'
import { createIPCHandler } from 'electron-trpc/main'
import { handlers, type Tick } from '../../work/data.js'
import { LARGE } from '../../work/large-schemas.js'
import { Bytes, Count, Note, Query } from '../../work/schemas.js'
import { methodsByShape } from '../../work/shapes.js'
import type { Server } from '../contender.js'
import { tickListeners } from '../listeners.js'

const ticks = tickListeners()
const { router: createRouter, procedure } = initTRPC.create({ isServer: true })

const router = createRouter({
  get: procedure
    .input(Query)
    .output(Note)
    .query(({ input }) => handlers.get(input)),
  ...methodsByShape(
    (shape) =>
      procedure
        .input(Count)
        .output(LARGE[shape])
        .query(({ input }) => handlers[shape](input)),
    (shape) =>
      procedure
        .input(LARGE[shape])
        .output(Count)
        .mutation(({ input }) => handlers[`${shape}In`](input)),
  ),
  bytes: procedure
    .input(Count)
    .output(Bytes)
    .query(({ input }) => handlers.bytes(input)),
  ticks: procedure.subscription(() => observable<Tick>((observer) => ticks.add((tick) => observer.next(tick)))),
})

export type Router = typeof router

export function serve(): Server {
  const handler = createIPCHandler({ router })
  return { preload: 'trpc-preload.cjs', attach: (window) => handler.attachWindow(window), ...ticks }
}
