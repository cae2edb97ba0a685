import { ProtocolError, pastLimit } from '../../base/bus-error.js'
import type { ValueLimits } from '../../values/pack.js'
import type { Chunk } from '../../values/placeholder.js'
import type { Bulk } from '../../values/unpack.js'
import { allocate } from '../../values/value-limits.js'

/** Each chunk takes memory of its own, so only the last of a whole may be shorter than this. */
const MIN_CHUNK_LENGTH = 1024

/** Puts together the large text and bytes of a result, which come ahead of it, in order. */
export class ChunkAssembler {
  private readonly wholes: Bulk[] = []
  private missing = 0
  private announced = 0

  constructor(private readonly limits: ValueLimits) {}

  add(index: number, length: number, chunk: Chunk): void {
    const isText = typeof chunk === 'string'
    if (index === this.wholes.length && this.missing === 0) {
      const { maxMessageBytes } = this.limits
      this.announced += Math.max(length, MIN_CHUNK_LENGTH)
      if (this.announced > maxMessageBytes)
        throw pastLimit('TOO_LARGE', "A result's size", 'maxMessageBytes', maxMessageBytes)
      this.wholes.push(isText ? '' : allocate(length, () => 'a result'))
      this.missing = length
    }
    const whole = this.wholes[index]
    const fits = index === this.wholes.length - 1 && chunk.length > 0 && chunk.length <= this.missing
    const isTooShort = chunk.length < Math.min(this.missing, MIN_CHUNK_LENGTH)
    if (!fits || isTooShort || isText !== (typeof whole === 'string')) throw new ProtocolError('a chunk out of place')
    if (typeof whole === 'object') whole.set(chunk as Uint8Array, whole.length - this.missing)
    else this.wholes[index] = `${whole}${chunk}`
    this.missing -= chunk.length
  }

  finish(): Bulk[] {
    if (this.missing > 0) throw new ProtocolError('a result before its last chunk')
    return this.wholes
  }
}

/** Frees a chunk's bytes now, so that the next chunk gets the same memory. Fresh memory costs more than the copy. */
export function release(chunk: Chunk): void {
  if (typeof chunk !== 'string') (chunk.buffer as { transfer?(length: number): unknown }).transfer?.(0)
}
