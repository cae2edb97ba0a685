import { soon } from '../support/async.js'
import { EVENT, FAILURE, type Frame, ITEM, MAX_BATCH_FRAMES, RESULT } from './frames.js'

/** Enough for a reply to pass through a few async functions, and for a `for await` to take an item. */
const MICROTASKS_PER_TURN = 8
const MICROTASKS_PER_FRAME = 4

/**
 * Keeps replies, items and events in order as the caller's code sees them. A listener runs at once, but code behind an
 * `await` runs some microtasks later, so without a pause an event would overtake the reply before it in its batch.
 */
export class Inbox {
  private held: (() => void)[] | undefined
  private lastType = 0
  private run = 0
  private waitFor = 0

  /** Runs `step` now, or in its turn after the pause. */
  whenFree(step: () => void): void {
    if (this.held) this.held.push(step)
    else step()
  }

  /** Whether a pause has begun, which `frame` must wait out. */
  pauseBefore(frame: Frame): boolean {
    const type = frame[0] === FAILURE ? RESULT : frame[0]
    if (type !== RESULT && type !== ITEM && type !== EVENT) return false
    if (type === this.lastType || this.run === 0) {
      this.lastType = type
      this.run++
      return false
    }
    // Replies settle side by side, and items are read one after another.
    const reads = this.lastType === RESULT ? 0 : Math.min(this.run, MAX_BATCH_FRAMES)
    this.waitFor = MICROTASKS_PER_TURN + reads * MICROTASKS_PER_FRAME
    this.run = 0
    this.held = []
    soon(this.wait)
    return true
  }

  private readonly wait = (): void => {
    if (--this.waitFor > 0) return soon(this.wait)
    const steps = this.held ?? []
    this.held = undefined
    for (const step of steps) this.whenFree(step)
  }
}
