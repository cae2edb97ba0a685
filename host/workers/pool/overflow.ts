import { attempt } from '../../../shared/base/async.js'
import { quote } from '../../../shared/base/bus-error.js'
import type { Log } from '../../../shared/base/log.js'
import { didYouMean } from '../../../shared/base/nearest.js'
import type { QueuedCall, QueueOptions } from '../../../shared/features/pool/options.js'
import type { PriorityQueue, Waiter } from './priority-queue.js'

const STRATEGIES: readonly unknown[] = ['reject', 'drop-oldest', 'drop-newest']

interface OverflowDeps<Call extends Waiter> {
  readonly name: string
  readonly report: Log
  readonly line: PriorityQueue<Call>
  readonly whenFull: Required<QueueOptions>['whenFull']
  /** How many calls may be in the line now. */
  capacity(): number
  describe(call: Call): QueuedCall
  drop(call: Call): void
}

/** An array that is filled when something other than its length is first read. */
function lazyArray<T>(length: number, fill: () => T[]): T[] {
  let isFilled = false
  const filled = (target: T[]): T[] => {
    if (!isFilled) for (const item of fill()) target.push(item)
    isFilled = true
    return target
  }
  return new Proxy<T[]>([], {
    get: (target, key) => (key === 'length' && !isFilled ? length : Reflect.get(filled(target), key)),
    set: (target, key, value) => Reflect.set(filled(target), key, value),
    has: (target, key) => Reflect.has(filled(target), key),
    ownKeys: (target) => Reflect.ownKeys(filled(target)),
    getOwnPropertyDescriptor: (target, key) => Reflect.getOwnPropertyDescriptor(filled(target), key),
  })
}

/** Decides which call a full queue drops. A page's `whenFull` answers late, so arrivals are decided one by one. */
export class Overflow<Call extends Waiter> {
  /** The line's newest calls, which have yet to be decided, oldest first. */
  private readonly undecided = new Set<Call>()
  private isDeciding = false
  private lastProblem = ''

  constructor(private readonly deps: OverflowDeps<Call>) {}

  /** The call has just joined the line. */
  arrived(call: Call): void {
    if (!this.isDeciding && this.deps.line.size <= this.deps.capacity()) return
    this.undecided.add(call)
    this.decide()
  }

  left(call: Call): void {
    this.undecided.delete(call)
  }

  private decide(): void {
    const { line, capacity } = this.deps
    for (const arriving of this.undecided) {
      if (this.isDeciding) return
      if (line.size - this.undecided.size >= capacity()) this.ask(arriving)
      else this.undecided.delete(arriving)
    }
  }

  private ask(arriving: Call): void {
    const { line, whenFull, describe, drop, report, name } = this.deps
    const calls = new Map<unknown, Call>()
    const show = (call: Call): QueuedCall => {
      const shown = describe(call)
      calls.set(shown, call)
      return shown
    }
    const queued = (): QueuedCall[] => line.list().flatMap((call) => (call.order < arriving.order ? show(call) : []))
    let isLate = false
    const apply = (choice: unknown): void => {
      const victim = calls.get(choice) ?? this.victimBy(choice, arriving)
      this.undecided.delete(arriving)
      this.isDeciding = false
      if (line.has(victim)) drop(victim)
      if (isLate) this.decide()
    }
    if (typeof whenFull !== 'function') return apply(whenFull)
    this.isDeciding = true
    attempt(
      () => whenFull(show(arriving), lazyArray(line.size - this.undecided.size, queued)),
      apply,
      (error) => {
        report.error(`whenFull of ${quote(name)} threw:`, error)
        apply('reject')
      },
    )
    isLate = true
  }

  private victimBy(choice: unknown, arriving: Call): Call {
    const { line, report, name } = this.deps
    if (choice === 'drop-oldest' && line.has(arriving)) return line.first as Call
    if (choice === 'drop-newest') return line.before(arriving) ?? arriving
    if (STRATEGIES.includes(choice)) return arriving
    const hint = typeof choice === 'string' ? didYouMean(choice, STRATEGIES as string[]) : ''
    const fix = `Return "reject", "drop-oldest", "drop-newest", or one of the calls that it was given.${hint}`
    const problem = `whenFull of ${quote(name)} returned ${quote(choice)}, so the call that arrived was dropped. ${fix}`
    if (problem !== this.lastProblem) report.error(problem)
    this.lastProblem = problem
    return arriving
  }
}
