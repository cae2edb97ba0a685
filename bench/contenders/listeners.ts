import type { Tick } from '../work/data.js'
import type { Server } from './contender.js'

type Send = (tick: Tick) => unknown

/** The pages that listen for ticks, for a contender that keeps no such list itself. */
export function tickListeners(): Pick<Server, 'emit' | 'listeners'> & { add(send: Send): () => void } {
  const sends = new Set<Send>()
  return {
    add(send) {
      sends.add(send)
      return () => void sends.delete(send)
    },
    emit(tick) {
      for (const send of sends) send(tick)
    },
    listeners: () => sends.size,
  }
}
