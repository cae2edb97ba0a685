import type { PublishReport } from '../../shared/features/topics/types.js'
import type { Link } from '../../shared/protocol/link.js'
import { sendLimitsOf } from '../../shared/protocol/send-limits.js'
import type { Hooks } from '../../shared/rpc/hooks/hooks.js'
import { broadcast } from '../../shared/rpc/incoming/broadcast.js'
import type { IncomingRequest } from '../../shared/rpc/incoming/request.js'
import { packFailure, unpackFailure } from '../../shared/values/failure.js'
import type { Names } from './names.js'
import type { Message, Outcome, Subscriber } from './subscriber.js'

export interface DeliveryOptions {
  readonly first: Names | undefined
  readonly byPriority: boolean | undefined
  readonly wait: boolean | undefined
  readonly timeoutMs: number
}

let lastToken = 0

/** Returns the links that it crosses, once each. */
export function send(hooks: Hooks, { value, meta }: Message, audience: Subscriber[], token?: number): Link[] {
  const subscriptions = audience.map(({ request }) => request).filter(({ ended }) => !ended)
  const links = broadcast(subscriptions, value, meta, token)
  const { observer } = hooks
  if (observer) for (const { remote } of links) observer.deliveredTo(remote.name)
  return links
}

/** A publisher with this many unanswered isn't awaiting them, so holding more would only cost memory. */
const MAX_HELD_PUBLISHES = 1024

/** Holds the publisher's answer back while a reader is behind, but never so long that the publish would time out. */
export function pace(request: IncomingRequest, audience: Subscriber[], links: Link[]): Promise<undefined> | undefined {
  if (request.caller.load.maxSends >= MAX_HELD_PUBLISHES) return undefined
  const waits: Promise<void>[] = []
  for (const link of links) {
    const drained = link.queue.drained()
    if (drained) waits.push(drained)
  }
  for (const { caughtUp } of audience) if (caughtUp) waits.push(caughtUp)
  if (waits.length === 0) return undefined
  return request.env.clock.within(request.remainingMs() / 2, Promise.all(waits)).then(() => undefined)
}

/** One publish that waits for someone, and the report on it. */
export class Delivery {
  readonly report: PublishReport = { delivered: [], failed: [] }

  constructor(
    private readonly hooks: Hooks,
    private readonly request: IncomingRequest,
    private readonly message: Message,
    private readonly options: DeliveryOptions,
  ) {}

  /** `audience` is in the order of priority. The first turn is sent before this returns. */
  async deliver(audience: Subscriber[]): Promise<void> {
    const turns = this.turnsOf(audience)
    const unawaited = this.options.wait ? undefined : turns.pop()
    for (const turn of turns) if (turn.length > 0) await this.finish(turn)
    if (unawaited) await pace(this.request, unawaited, send(this.hooks, this.message, unawaited))
  }

  note(name: string, outcome: Outcome): void {
    const { caller, env } = this.request
    if (outcome === true) this.report.delivered.push(name)
    else if (outcome) {
      this.report.failed.push({
        name,
        error: caller.redact ? unpackFailure(packFailure(outcome, sendLimitsOf(env), true)) : outcome,
      })
    }
  }

  private turnsOf(audience: Subscriber[]): Subscriber[][] {
    const { first, byPriority } = this.options
    const parts = first ? [true, false].map((is) => audience.filter((each) => first.has(each) === is)) : [audience]
    if (!byPriority) return parts
    return parts.flatMap((part) => {
      const turns: Subscriber[][] = [[]]
      for (const each of part) {
        const turn = turns.at(-1) as Subscriber[]
        if (turn.length === 0 || turn[0]?.priority === each.priority) turn.push(each)
        else turns.push([each])
      }
      return turns
    })
  }

  private async finish(turn: Subscriber[]): Promise<void> {
    const dueAt = this.request.env.clock.now() + this.options.timeoutMs
    const token = ++lastToken
    const expected = turn.map((subscriber) => subscriber.expect(token, dueAt))
    send(this.hooks, this.message, turn, token)
    const outcomes = await Promise.all(expected)
    for (const [index, { name }] of turn.entries()) this.note(name, outcomes[index] as Outcome)
  }
}
