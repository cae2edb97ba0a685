/** Calls back soon, once the event loop has served everything else that was waiting. */
export type Later = (callback: () => void) => void

/** Half a frame. It only shares time out: no order or delivery depends on it. */
const TURN_MS = 8
/** A closing page may have left any amount of work, and the process can't be held for all of it. */
const LAST_TURN_MS = 250

/**
 * Shares a process's time between links. Electron empties one port before it looks at another, so a page's link has to
 * give way by itself, once it has had a turn of `TURN_MS`.
 */
export class TimeSlicer {
  private endsAt: number | undefined
  private resume: (() => void) | undefined

  constructor(readonly later: Later) {}

  /** Whether the link has had its turn. If so, `resume` is called when its next one begins. */
  isOver(resume: () => void, time: number = performance.now()): boolean {
    if (this.endsAt === undefined) {
      this.endsAt = time + TURN_MS
      this.later(this.onLoopTurned)
    } else if (time > this.endsAt) this.resume = resume
    return this.resume !== undefined
  }

  /** Gives a link that waits for its turn a last and longer one, so that what a closing page has sent is still served. */
  takeLast(next: () => boolean): void {
    if (!this.resume) return
    this.resume = undefined
    this.endsAt = performance.now() + LAST_TURN_MS
    while (!this.resume && next());
  }

  private readonly onLoopTurned = (): void => {
    const { resume } = this
    this.endsAt = this.resume = undefined
    resume?.()
  }
}

/** A time slicer for Node. The timer spares a lone call the cost of waking the loop, and timers alone could starve it. */
export function nodeTimeSlicer(setImmediate: Later): TimeSlicer {
  return new TimeSlicer((callback) => void setTimeout(() => setImmediate(callback), 4))
}
