import { LinkedList, type ListNode } from './linked-list.js'

export interface Deadline extends ListNode<Deadline> {
  /** In the clock's time. */
  readonly dueAt: number
  expire(): void
}

export interface ClockOptions {
  time?: () => number
  /** Whether the platform is holding timers back to one a second, as it does in a hidden page. */
  throttled?: () => boolean
}

const TICK_MS = 100
const LATE_MS = 250
const THROTTLED_LATE_MS = 1250

/**
 * Time spent awake, and the deadlines measured in it. One timer ticks while any deadline is open. A tick that comes
 * much too late means that the process was asleep or suspended, and the excess isn't counted.
 */
export class Clock {
  private readonly deadlines = new LinkedList<Deadline>()
  private readonly time: () => number
  private timer: ReturnType<typeof setTimeout> | undefined
  private timerSource: unknown
  private tickedAt: number
  private elapsed = 0
  private tickMs = 0

  constructor(private readonly options: ClockOptions = {}) {
    this.time = options.time ?? ((): number => performance.now())
    this.tickedAt = this.time()
  }

  now(): number {
    return this.elapsed + this.awakeFor(this.time() - this.tickedAt)
  }

  add(deadline: Deadline): void {
    if (deadline.dueAt === Infinity) return
    this.deadlines.add(deadline)
    // A test that installs fake timers would otherwise wait on the real one.
    const ticking = this.timer !== undefined && this.timerSource === setTimeout
    if (ticking && deadline.dueAt >= this.elapsed + this.tickMs) return
    clearTimeout(this.timer)
    this.advance(0)
    this.arm(deadline.dueAt)
  }

  remove(deadline: Deadline): void {
    this.deadlines.delete(deadline)
  }

  /** Returns what cancels it. NaN counts as 0, since it would otherwise spoil the clock for every deadline. */
  after(ms: number, expire: () => void): () => void {
    const deadline = { dueAt: this.now() + (ms || 0), expire }
    this.add(deadline)
    return () => this.remove(deadline)
  }

  /** Resolves to whether `work` settled within `ms`. */
  within(ms: number, work: PromiseLike<unknown>): Promise<boolean> {
    return new Promise((resolve) => {
      const cancel = this.after(ms, () => resolve(false))
      const settled = (): void => {
        cancel()
        resolve(true)
      }
      work.then(settled, settled)
    })
  }

  private awakeFor(passed: number): number {
    if (this.timer === undefined || passed <= this.tickMs + LATE_MS) return Math.max(0, passed)
    return this.options.throttled?.() && passed <= this.tickMs + THROTTLED_LATE_MS ? passed : this.tickMs
  }

  private advance(promisedMs: number): void {
    const time = this.time()
    const passed = this.awakeFor(time - this.tickedAt)
    // Fake timers may leave the time source standing.
    this.elapsed += passed < promisedMs / 2 ? promisedMs : passed
    this.tickedAt = time
  }

  private arm(dueAt: number): void {
    this.tickMs = Math.max(1, Math.min(TICK_MS, Math.ceil(dueAt - this.elapsed)))
    this.timerSource = setTimeout
    this.timer = setTimeout(this.tick, this.tickMs)
  }

  private readonly tick = (): void => {
    this.advance(this.tickMs)
    this.timer = undefined
    const due: Deadline[] = []
    let next = Infinity
    for (const deadline of this.deadlines.toArray()) {
      if (deadline.dueAt <= this.elapsed) due.push(deadline)
      else next = Math.min(next, deadline.dueAt)
    }
    if (next !== Infinity) this.arm(next)
    for (const deadline of due) if (this.deadlines.delete(deadline)) deadline.expire()
  }
}

/** For a page, where `performance.now()` costs a tenth of a call. It is asked only once the cheaper `Date` has moved. */
export function timeByTheMillisecond(): () => number {
  const { now } = Date
  let date = 0
  let time = 0
  return () => {
    const latest = now()
    if (latest !== date) [date, time] = [latest, performance.now()]
    return time
  }
}
