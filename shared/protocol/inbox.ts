import { soon } from '../base/async.js'
import { AsyncQueue } from '../base/async-queue.js'
import { EVENT, FAILURE, type Frame, ITEM, MAX_BATCH_FRAMES, RESULT } from './frames.js'
import type { TimeSlicer } from './time-slicer.js'

/** Enough for a reply to pass through a few async functions, and for a `for await` to take an item. */
const MICROTASKS_PER_TURN = 8
const MICROTASKS_PER_FRAME = 4

/**
 * Keeps replies, items and events in order as the caller's code sees them. A listener runs at once, but code behind an
 * `await` runs some microtasks later, so without a pause an event would overtake the reply before it in its batch.
 */
export class Inbox {
  readonly held = new AsyncQueue<() => void>()
  private rest: (() => void) | undefined
  private isPaused = false
  private lastType = 0
  private run = 0
  private waitFor = 0

  /** With `turns`, it also pauses for other links. */
  constructor(private readonly turns?: TimeSlicer) {}

  /** Runs `step` now, or in its turn after the pause. */
  whenFree(step: () => void): void {
    if (this.isPaused) this.held.push(step)
    else step()
  }

  /** Whether a pause has begun, which `frame` must wait out. */
  pauseBefore(frame: Frame): boolean {
    if (this.turns?.isOver(this.resume)) {
      this.isPaused = true
      return true
    }
    const type = frame[0] === FAILURE ? RESULT : frame[0]
    if (type !== RESULT && type !== ITEM && type !== EVENT) return false
    if (type === this.lastType || this.run === 0) {
      this.lastType = type
      this.run++
      return false
    }
    // Replies settle side by side, and items are read one after another.
    const reads = this.lastType === RESULT ? 0 : Math.min(this.run, MAX_BATCH_FRAMES)
    this.run = 0
    this.pause(MICROTASKS_PER_TURN + reads * MICROTASKS_PER_FRAME)
    return true
  }

  /** What is left of the step that `pauseBefore` has stopped. It goes first. */
  resumeWith(step: () => void): void {
    this.rest = step
  }

  workOff(): void {
    this.turns?.takeLast(this.next)
  }

  /** Drops what waits, once the link has closed. */
  clear(): void {
    this.held.clear()
    this.rest = undefined
  }

  private pause(microtasks: number): void {
    this.isPaused = true
    this.waitFor = microtasks
    soon(this.wait)
  }

  private readonly wait = (): void => {
    if (--this.waitFor > 0) soon(this.wait)
    else this.resume()
  }

  private readonly next = (): boolean => {
    const step = this.rest ?? (this.held.size > 0 ? this.held.shift() : undefined)
    this.rest = undefined
    this.isPaused = false
    step?.()
    return step !== undefined
  }

  private readonly resume = (): void => {
    this.next()
    // Between two messages, so that the time that async handlers take counts towards the turn.
    if (!this.isPaused && this.held.size > 0) this.pause(MICROTASKS_PER_TURN)
  }
}
