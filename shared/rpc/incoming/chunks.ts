import { AsyncQueue } from '../../base/async-queue.js'
import { CHUNK } from '../../protocol/frames.js'
import type { Chunk } from '../../values/placeholder.js'
import type { IncomingRequest } from './request.js'

const CHUNKS_IN_FLIGHT = 8

/** Sends a result's large text and bytes a few chunks at a time, so that the process goes on answering meanwhile. */
export function sendChunks(served: IncomingRequest, bulk: Chunk[][], done: () => void): void {
  const unsent = new AsyncQueue<[index: number, length: number, chunk: Chunk]>()
  bulk.forEach((chunks, index) => {
    const length = chunks.reduce((sum, chunk) => sum + chunk.length, 0)
    for (const chunk of chunks.splice(0)) unsent.push([index, length, chunk])
  })
  const sendMore = (count: number): void => {
    for (let sent = 0; sent < Math.min(count, CHUNKS_IN_FLIGHT) && unsent.size > 0; sent++) {
      served.send([CHUNK, served.id, ...unsent.shift()])
      served.link.outbox.flush()
    }
    if (unsent.size === 0) done()
  }
  served.onCredit = (_progress, chunks): void => sendMore(chunks)
  sendMore(CHUNKS_IN_FLIGHT)
}
