import { noop } from '../../shared/base/async.js'
import type { Clock } from '../../shared/base/clock.js'
import type { PeerSession, ServiceEntry } from '../state/records.js'

/** The ping's answer is the acknowledgement. A peer that is blocked gives none, and mustn't hold up calls to others. */
const PATIENCE_MS = 250

interface Round {
  isSent: boolean
  readonly over: Promise<unknown>
}

/**
 * A set-up that waits for nothing is over once its peer has answered a ping. The host waits for that before it says that
 * a service is not up, so that a caller keeps its calls in order meanwhile. All who ask at one time share a ping.
 */
export class SetUpBarrier {
  private readonly rounds = new WeakMap<PeerSession, Round>()
  private readonly silent = new WeakSet<PeerSession>()

  constructor(private readonly clock: Clock) {}

  async pass({ instances }: ServiceEntry): Promise<void> {
    await Promise.all([...instances].map(({ session }) => this.nextRound(session).over))
  }

  private nextRound(session: PeerSession): Round {
    const last = this.rounds.get(session)
    if (last && !last.isSent) return last
    const round: Round = { isSent: false, over: Promise.resolve(last?.over).then(() => this.ping(session, round)) }
    this.rounds.set(session, round)
    return round
  }

  private async ping(session: PeerSession, round: Round): Promise<void> {
    round.isSent = true
    if (this.silent.has(session)) return
    this.silent.add(session)
    const answer = session.ask('ping', undefined).catch(noop)
    await this.clock.within(
      PATIENCE_MS,
      answer.finally(() => this.silent.delete(session)),
    )
  }
}
