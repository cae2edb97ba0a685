import { PROGRESS } from '../../protocol/frames.js'
import { type Packed, sizeOf } from '../../values/pack.js'
import type { IncomingRequest } from './request.js'

const FREELY_AHEAD = 128
/** A handler that never yields sees no credit, and its progress must still get out. */
const TRICKLE_MS = 50
const MAX_AHEAD = 4096

/** Sends every value while the caller keeps up, and the latest when it doesn't. */
export class ProgressSender {
  private ahead = 0
  private sentAt = 0
  private held: { value: Packed } | undefined

  constructor(private readonly served: IncomingRequest) {}

  report(value: Packed): void {
    this.held = { value }
    if (this.ahead < FREELY_AHEAD || (this.ahead < MAX_AHEAD && performance.now() - this.sentAt >= TRICKLE_MS))
      this.sendHeld()
  }

  refund(count: number): void {
    this.ahead = Math.max(0, this.ahead - count)
    if (this.ahead < FREELY_AHEAD) this.sendHeld()
  }

  sendHeld(): void {
    const { served, held } = this
    if (!held) return
    this.held = undefined
    this.ahead++
    this.sentAt = performance.now()
    served.send([PROGRESS, served.id, held.value], sizeOf(held.value))
    served.link.outbox.flush()
  }
}
