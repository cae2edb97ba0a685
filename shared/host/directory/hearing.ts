import type { Core } from '../../peer/core.js'
import { noop } from '../../support/async.js'
import type { Member } from '../members/member.js'
import type { Offer } from './directory.js'

const PATIENCE_MS = 250

interface Round {
  isSent: boolean
  readonly over: Promise<unknown>
}

/**
 * A set-up that waits for nothing is over once its peer has answered a ping. The host waits for that before it says that
 * a service is not up, so that a caller keeps its calls in order meanwhile. All who ask at one time share a ping.
 */
export class Hearing {
  private readonly rounds = new WeakMap<Member, Round>()
  private readonly silent = new WeakSet<Member>()

  constructor(private readonly core: Core) {}

  async out({ claims }: Offer): Promise<void> {
    await Promise.all([...claims].map(({ member }) => this.nextRound(member).over))
  }

  private nextRound(member: Member): Round {
    const last = this.rounds.get(member)
    if (last && !last.isSent) return last
    const round: Round = { isSent: false, over: Promise.resolve(last?.over).then(() => this.ping(member, round)) }
    this.rounds.set(member, round)
    return round
  }

  private async ping(member: Member, round: Round): Promise<void> {
    round.isSent = true
    if (this.silent.has(member)) return
    this.silent.add(member)
    const answer = member.ask('ping', undefined).catch(noop)
    await this.core.clock.within(
      PATIENCE_MS,
      answer.finally(() => this.silent.delete(member)),
    )
  }
}
