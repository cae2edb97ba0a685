import { AwakeTime, type AwakeTimeOptions } from './awake-time.js'
import { LinkedList, type ListNode } from './linked-list.js'
import { inNewTask } from './scheduling.js'

export interface Deadline extends ListNode<Deadline> {
  /** In the clock's time. */
  readonly dueAt: number
  expire(): void
}

export interface ClockOptions extends AwakeTimeOptions {
  /** As `Date.now()`: the one time that all processes share. */
  readonly wallTime?: () => number
  /** Whether this is a hidden page, whose timers the browser holds back. */
  readonly isHidden?: () => boolean
}

/** The longest interval between ticks. A tick shows that the process runs, so a pause costs a deadline no more than this. */
const TICK_MS = 100
/** Taken at load, so that an app that fakes its `Date` later still agrees with the other processes. */
const realWallTime = Date.now

/** Deadlines, measured in time spent awake. One timer ticks for all of them, while any is open. */
export class Clock {
  private readonly deadlines = new LinkedList<Deadline>()
  private awake: AwakeTime
  private timer: ReturnType<typeof setTimeout> | undefined
  /** The `setTimeout` that the next tick waits on. `undefined` while the clock isn't ticking. */
  private timerSource: unknown
  private nextTickAt = 0

  constructor(private options: ClockOptions = {}) {
    this.awake = new AwakeTime(options)
  }

  now(): number {
    return this.awake.now()
  }

  /**
   * `now()`, for the start of work that may hold the thread before it adds its deadline. A pause while the clock isn't
   * ticking counts in full, so this starts it. A page can't tell a long handler from sleep, and counts both.
   */
  begin(): number {
    if (this.timerSource === undefined && this.options.cpuTime) this.arm(Infinity)
    return this.now()
  }

  wallTime(): number {
    return (this.options.wallTime ?? realWallTime)()
  }

  add(deadline: Deadline): void {
    if (deadline.dueAt === Infinity) return
    this.deadlines.add(deadline)
    // A test that installs fake timers would otherwise wait on the real one.
    if (this.timerSource !== setTimeout || deadline.dueAt < this.nextTickAt) this.arm(deadline.dueAt)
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

  /** Drops every deadline and starts over. The test host does this to reuse an app's peer under its own time. */
  restart(options: ClockOptions = {}): void {
    for (const deadline of this.deadlines.toArray()) this.remove(deadline)
    clearTimeout(this.timer)
    this.timerSource = undefined
    this.options = options
    this.awake = new AwakeTime(options)
  }

  private arm(dueAt: number): void {
    const now = this.now()
    const ms = Math.max(1, Math.min(TICK_MS, Math.ceil(dueAt - now)))
    this.awake.expectTick(ms)
    this.nextTickAt = now + ms
    this.timerSource = setTimeout
    const setTimer = (): void => {
      clearTimeout(this.timer)
      this.timer = setTimeout(this.tick, ms)
    }
    // After a minute hidden, a timer that another timer has set fires once a minute. Any other fires within a second.
    if (this.options.isHidden?.()) inNewTask(setTimer)
    else setTimer()
  }

  private readonly tick = (): void => {
    const now = this.awake.ticked()
    this.timerSource = undefined
    const due: Deadline[] = []
    let next = Infinity
    for (const deadline of this.deadlines.toArray()) {
      if (deadline.dueAt <= now) due.push(deadline)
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
