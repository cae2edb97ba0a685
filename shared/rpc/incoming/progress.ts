import { AsyncQueue } from '../../base/async-queue.js'
import { type Packed, sizeOf } from '../../values/pack.js'

/** The window of credit, in reports. */
const FREELY_AHEAD = 128
/** A handler that never yields sees no credit. Its progress still gets out this often, up to `MAX_AHEAD` reports. */
const TRICKLE_MS = 50
const MAX_AHEAD = 4096
/** What a caller that takes nothing can make this end put into its port. */
const MAX_BYTES_AHEAD = 2 * 1024 * 1024

/** Sends every progress value while the caller keeps up, and the latest when it doesn't. */
export class ProgressSender {
  /** The sizes of the reports that the caller has yet to acknowledge. */
  private readonly ahead = new AsyncQueue<number>()
  private bytesAhead = 0
  private sentAt = 0
  private held: { value: Packed } | undefined

  constructor(private readonly send: (value: Packed) => void) {}

  report(value: Packed): void {
    this.held = { value }
    const { size } = this.ahead
    if (this.bytesAhead >= MAX_BYTES_AHEAD) return
    if (size < FREELY_AHEAD || (size < MAX_AHEAD && performance.now() - this.sentAt >= TRICKLE_MS)) this.sendHeld()
  }

  refund(count: number): void {
    for (let left = Math.min(count, this.ahead.size); left > 0; left--) this.bytesAhead -= this.ahead.shift()
    if (this.ahead.size < FREELY_AHEAD && this.bytesAhead < MAX_BYTES_AHEAD) this.sendHeld()
  }

  sendHeld(): void {
    const { held } = this
    if (!held) return
    this.held = undefined
    this.ahead.push(sizeOf(held.value))
    this.bytesAhead += sizeOf(held.value)
    this.sentAt = performance.now()
    this.send(held.value)
  }
}
