import type { Environment } from './environment.js'

/** Short, because a flood piles up a gigabyte a second until it is seen. */
const CHECK_MS = 10
/** A longer wait for a check means that this process was busy, and couldn't have seen the reader's progress. */
const LONGEST_STEP_MS = 100
/** One check counts at most this share of the backlog's growth, so that a few huge events are no flood. */
const GROWTH_SHARE_PER_CHECK = 1 / 6

/**
 * Tells a reader that has stopped from one that is slow. Nothing but silence says that a window is frozen or shows
 * `alert()`, so this is a wait: a reader has stopped once it has taken nothing for `limits.stallMs`, or while a steady
 * flood, of which it has taken nothing yet, has piled up another `limits.maxBacklogBytes`.
 */
export class StallDetector {
  isStopped = false
  private cancelCheck: (() => void) | undefined
  private silentMs = 0
  private growth = 0
  /** Its last progress came while its backlog was full, so it was there for this flood, and may only be slow. */
  private hasKeptUp = false

  constructor(
    private readonly env: Pick<Environment, 'clock' | 'limits'>,
    private readonly waitingBytes: () => number,
    private readonly onStop: () => void,
  ) {}

  /** Starts to watch, since the reader's backlog is full. */
  watch(): void {
    if (this.cancelCheck || this.isStopped) return
    const { clock } = this.env
    const [since, bytes] = [clock.now(), this.waitingBytes()]
    this.cancelCheck = clock.after(CHECK_MS, () => {
      const { stallMs, maxBacklogBytes } = this.env.limits
      this.cancelCheck = undefined
      this.silentMs += Math.min(clock.now() - since, LONGEST_STEP_MS)
      this.growth += Math.max(0, Math.min(this.waitingBytes() - bytes, maxBacklogBytes * GROWTH_SHARE_PER_CHECK))
      this.isStopped = this.silentMs >= stallMs || (this.growth >= maxBacklogBytes && !this.hasKeptUp)
      if (this.isStopped) this.onStop()
      else this.watch()
    })
  }

  /** The reader has taken something, or has gone. */
  reset(): void {
    this.hasKeptUp = this.cancelCheck !== undefined
    this.cancelCheck?.()
    this.cancelCheck = undefined
    this.isStopped = false
    this.silentMs = this.growth = 0
  }
}
