import { AsyncQueue } from '../../base/async-queue.js'
import { CHUNK, type ServerFrame } from '../../protocol/frames.js'
import type { Chunk } from '../../values/placeholder.js'

/** The window of credit: each chunk is acknowledged, and lets another go. */
const CHUNKS_IN_FLIGHT = 8

/**
 * Sends a result's large text and bytes a few chunks at a time, so that the process goes on answering meanwhile.
 * Returns what takes the caller's credit, counted in chunks.
 */
export function sendChunks(
  id: number,
  bulk: Chunk[][],
  send: (frame: ServerFrame) => void,
  done: () => void,
): (credit: number) => void {
  const unsent = new AsyncQueue<[index: number, length: number, chunk: Chunk]>()
  bulk.forEach((chunks, index) => {
    const length = chunks.reduce((sum, chunk) => sum + chunk.length, 0)
    for (const chunk of chunks.splice(0)) unsent.push([index, length, chunk])
  })
  const sendMore = (credit: number): void => {
    for (let sent = 0; sent < Math.min(credit, CHUNKS_IN_FLIGHT) && unsent.size > 0; sent++) {
      send([CHUNK, id, ...unsent.shift()])
    }
    if (unsent.size === 0) done()
  }
  sendMore(CHUNKS_IN_FLIGHT)
  return sendMore
}
