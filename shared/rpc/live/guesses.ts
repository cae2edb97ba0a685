import type { Environment } from '../../protocol/environment.js'
import type { Link } from '../../protocol/link.js'
import { sendLimitsOf } from '../../protocol/send-limits.js'
import { reconcile } from '../../values/diff/patch.js'
import { seal } from '../../values/diff/seal.js'
import type { OutgoingRequest } from '../outgoing/request.js'

/**
 * One optimistic update of one mirror.
 *
 * - `shown`: its call has changed nothing that has arrived, so it is replayed on each new value.
 * - `doubted`: a value has arrived that may or may not have its call's change. The mirror holds that value back.
 * - `done`: its call's change has arrived, or there is none. It goes when the mirror next shows a value.
 */
interface Guess {
  readonly call: OutgoingRequest
  readonly update: (current: unknown) => unknown
  state: 'shown' | 'doubted' | 'done'
  /** Set once the call has been answered: whether its changes have arrived. */
  hasArrived?: () => boolean
}

/** What an update says of the peer's optimistic calls. */
export interface Attribution {
  readonly link: Link
  readonly caused: readonly unknown[] | undefined
  readonly doubted: readonly unknown[] | undefined
}

/** The optimistic updates of one mirror, in the order made. */
export class Guesses {
  private list: Guess[] = []

  constructor(
    private readonly env: Environment,
    private readonly mirror: Pick<OutgoingRequest, 'address' | 'label'>,
  ) {}

  get isEmpty(): boolean {
    return this.list.length === 0
  }

  get holdsValues(): boolean {
    return this.list.some(({ state }) => state === 'doubted')
  }

  /** Gives `shown` with the update applied, or throws what the update throws. */
  add(call: OutgoingRequest, update: Guess['update'], shown: { readonly value: unknown } | undefined): unknown {
    const value = shown && reconcile(shown.value, this.apply(update, shown.value))
    this.list.push({ call, update, state: 'shown' })
    return value
  }

  /** A new value has arrived. */
  judge({ link, caused, doubted }: Attribution): void {
    if (this.isEmpty) return
    const callsIn = (ids: readonly unknown[] = []): Set<unknown> =>
      new Set(ids.map((id) => typeof id === 'number' && link.outgoing.get(id)))
    const [causes, suspects] = [callsIn(caused), callsIn(doubted)]
    for (const guess of this.list) {
      const { call, hasArrived } = guess
      if (guess.state === 'done') continue
      // An owner speaks only for calls to its own service, in its own process.
      const isElsewhere = call.link
        ? call.link !== link || call.address !== this.mirror.address
        : call.sentAt < Infinity
      if (hasArrived ? hasArrived() : causes.has(call)) guess.state = 'done'
      else if (hasArrived || isElsewhere || suspects.has(call)) guess.state = 'doubted'
    }
  }

  /** The call has settled. Without `hasArrived` it changed nothing, as far as is known. */
  settle(call: OutgoingRequest, hasArrived: (() => boolean) | undefined): void {
    if (!hasArrived) this.list = this.list.filter((guess) => guess.call !== call || guess.state === 'done')
    for (const guess of this.list) {
      if (guess.call !== call || !hasArrived) continue
      guess.hasArrived = hasArrived
      if (hasArrived()) guess.state = 'done'
    }
  }

  /** No value is coming, so there is nothing to wait for. With `all`, the guesses of running calls go too. */
  abandon(all: boolean): void {
    this.list = all ? [] : this.list.filter(({ hasArrived }) => !hasArrived)
  }

  dropDone(): void {
    if (!this.isEmpty) this.list = this.list.filter(({ state }) => state !== 'done')
  }

  /** An update that throws on a new value is dropped. */
  replayOn(base: unknown): unknown {
    let value = base
    for (const guess of [...this.list]) {
      try {
        value = this.apply(guess.update, value)
      } catch (error) {
        this.env.report.error(`An optimistic update of ${this.mirror.label} threw, and was dropped:`, error)
        this.list = this.list.filter((each) => each !== guess)
      }
    }
    return value
  }

  /** What the guess is made of may be a form's own objects, so those are copied, and not frozen. */
  private apply(update: Guess['update'], current: unknown): unknown {
    return seal(update(current), sendLimitsOf(this.env), { root: 'value', previous: current, ownership: 'lent' }).value
  }
}
