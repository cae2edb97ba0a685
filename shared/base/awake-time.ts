export interface AwakeTimeOptions {
  /** Monotonic milliseconds. Default `performance.now()`. */
  readonly time?: () => number
  /** Milliseconds of CPU that this process has used. A page has no way to know. */
  readonly cpuTime?: () => number
}

/** A pause up to this long always counts: a tick's interval, and the lateness of a loaded machine. */
const SHORT_PAUSE_MS = 350
/** The same where CPU time is unknown. It covers a hidden page's timers, which fire once a second. */
const SHORT_PAUSE_IN_PAGE_MS = 1350
/** A process that used this share of a pause was computing, and sharing its core at worst. */
const BUSY_CPU_SHARE = 0.2
/** Pauses up to this long that follow one another are blocking work. Sleep and breakpoints come one at a time. */
const REPEATED_PAUSE_MS = 5000

/**
 * Elapsed time, less what the process spent asleep, suspended or at a breakpoint.
 *
 * Each reading and each tick of the clock proves that the process was running. No platform says what a long pause
 * between two of them was, so `awakePartOf` guesses. It is the bus's only guess about time.
 */
export class AwakeTime {
  private readonly time: () => number
  private readonly cpuTime: (() => number) | undefined
  private elapsed = 0
  private readAt: number
  /** The interval of the tick that is due. At 0 none is, so a pause is mere idleness, and counts. */
  private tickMs = 0
  private elapsedAtStart = 0
  private cpuAtStart = 0
  /**
   * The milliseconds that were left out of a long pause, since the last tick and in the interval before that. If another
   * long pause follows, both were blocking work, and these are counted after all.
   */
  private inDoubt: number | undefined
  private inDoubtBefore: number | undefined

  constructor({ time = (): number => performance.now(), cpuTime }: AwakeTimeOptions) {
    this.time = time
    this.cpuTime = cpuTime
    this.readAt = time()
  }

  now(): number {
    const time = this.time()
    const pause = time - this.readAt
    this.readAt = time
    if (pause > 0) this.elapsed += pause <= SHORT_PAUSE_MS || this.tickMs === 0 ? pause : this.awakePartOf(pause)
    return this.elapsed
  }

  /** A timer has been set for `ms` from the last reading. */
  expectTick(ms: number): void {
    if (this.tickMs === 0 && this.elapsed - this.elapsedAtStart > SHORT_PAUSE_MS) this.inDoubtBefore = undefined
    this.tickMs = ms
    this.elapsedAtStart = this.elapsed
    this.cpuAtStart = this.cpuTime?.() ?? 0
  }

  /** That timer has fired. Returns the time. */
  ticked(): number {
    // Fake timers may leave the time source standing.
    if (this.now() - this.elapsedAtStart < this.tickMs / 2) this.elapsed = this.elapsedAtStart + this.tickMs
    this.tickMs = 0
    this.elapsedAtStart = this.elapsed
    this.inDoubtBefore = this.inDoubt
    this.inDoubt = undefined
    return this.elapsed
  }

  private awakePartOf(pause: number): number {
    if (this.cpuTime ? this.cpuUsedInPause() >= pause * BUSY_CPU_SHARE : pause <= SHORT_PAUSE_IN_PAGE_MS) return pause
    if (pause > REPEATED_PAUSE_MS) return this.tickMs
    const earlier = this.inDoubt ?? this.inDoubtBefore
    this.inDoubt = earlier === undefined ? pause - this.tickMs : 0
    if (earlier === undefined) return this.tickMs
    return earlier + pause
  }

  /** At least this much: what was counted before the pause may all have been CPU time. */
  private cpuUsedInPause(): number {
    return (this.cpuTime?.() ?? 0) - this.cpuAtStart - (this.elapsed - this.elapsedAtStart)
  }
}

/** `cpuTime` for Node, from its `process`. */
export function cpuTimeOf(process: { cpuUsage(): { user: number; system: number } }): () => number {
  return () => {
    const { user, system } = process.cpuUsage()
    return (user + system) / 1000
  }
}
