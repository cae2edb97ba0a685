import { AsyncQueue } from '../base/async-queue.js'
import { afterMicrotasks } from '../base/scheduling.js'
import { EVENT, FAILURE, type Frame, ITEM, RESULT } from './frames.js'
import type { TimeSlicer } from './time-slicer.js'

/**
 * Decides when a link's next frame may be handled.
 *
 * A listener runs at once, but code behind an `await` runs some microtasks later, so an event could overtake the reply
 * before it. Whenever replies, items and events change from one kind to another, the inbox therefore pauses until the
 * microtask queue is empty. With a time slicer it also pauses for other links. Messages that come meanwhile are held.
 */
export class Inbox {
  readonly held = new AsyncQueue<() => void>()
  private rest: (() => void) | undefined
  private isPaused = false
  private awaitsRoute = false
  /** The kind of frame whose awaiting code may have yet to run. */
  private unsettled: number | undefined

  private check: PromiseLike<unknown> | undefined

  constructor(private readonly slicer?: TimeSlicer) {}

  /** Runs `step` now, or in its turn after the pause. With `inNewTask`, the microtask queue is known to be empty. */
  whenFree(step: () => void, inNewTask = false): void {
    if (this.isPaused) return this.held.push(step)
    if (inNewTask) this.unsettled = undefined
    step()
  }

  /** Whether a pause has begun, which `frame` must wait out. */
  pauseBefore(frame: Frame, time?: number): boolean {
    if (this.slicer?.isOver(this.resume, time)) {
      this.isPaused = true
      return true
    }
    const { check } = this
    if (check) {
      this.check = undefined
      this.isPaused = true
      const settle = (): void => this.pause()
      check.then(settle, settle)
      return true
    }
    const type = frame[0] === FAILURE ? RESULT : frame[0]
    if (type !== RESULT && type !== ITEM && type !== EVENT) return false
    this.unsettled ??= type
    if (this.unsettled === type) return false
    this.pause()
    return true
  }

  /** The next frame waits for this async check of the one before it. */
  waitFor(check: PromiseLike<unknown>): void {
    this.check = this.check ? Promise.allSettled([this.check, check]) : check
  }

  /** Pauses if `waits` says that the link must, until it calls back. */
  pauseFor(waits: (resume: () => void) => boolean): boolean {
    this.awaitsRoute = waits(() => {
      if (!this.awaitsRoute) return
      this.awaitsRoute = false
      this.resume()
    })
    this.isPaused = this.awaitsRoute
    return this.isPaused
  }

  /** What is left of the step that `pauseBefore` has stopped. It goes first. */
  resumeWith(step: () => void): void {
    this.rest = step
  }

  /** Serves what waits for its turn, ahead of a close. */
  finishWaiting(): void {
    if (this.awaitsRoute) {
      this.awaitsRoute = false
      while (this.next() && !this.isPaused);
    }
    this.slicer?.takeLast(this.next)
  }

  /** Drops what waits, once the link has closed. */
  clear(): void {
    this.held.clear()
    this.rest = undefined
  }

  private pause(): void {
    this.isPaused = true
    afterMicrotasks(this.onSettled)
  }

  private readonly onSettled = (): void => {
    this.unsettled = undefined
    this.resume()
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
    // Held messages are handled as a port gives them: each after all that the one before it has set going.
    if (!this.isPaused && this.held.size > 0) this.pause()
  }
}
