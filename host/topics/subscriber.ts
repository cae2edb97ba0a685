import { BusError, ProtocolError, quote } from '../../shared/base/bus-error.js'
import { type CallerFrame, type EventMeta, HANDLED } from '../../shared/protocol/frames.js'
import type { IncomingRequest } from '../../shared/rpc/incoming/request.js'
import { unpackFailure } from '../../shared/values/failure.js'
import type { Packed } from '../../shared/values/pack.js'
import type { PeerSession } from '../sessions/session.js'

export interface Message {
  readonly value: Packed
  readonly meta: EventMeta
}

/** Whether the listener took the message, or why it failed. */
export type Outcome = boolean | Error

/** One subscription to topics. */
export class Subscriber {
  private readonly awaited = new Map<number, (outcome: Outcome) => void>()
  private lastToken = 0

  constructor(
    readonly served: IncomingRequest,
    readonly session: PeerSession,
    readonly service: string | undefined,
    readonly priority: number,
    readonly order: number,
  ) {
    served.onInput = (frame): void => this.receive(frame)
    served.onEnd(() => {
      for (const settle of [...this.awaited.values()]) settle(served.link.gone('unsubscribed or closed'))
    })
  }

  get name(): string {
    return this.service ?? this.session.info.name
  }

  isNamedIn(names: readonly string[]): boolean {
    return names.includes(this.session.info.name) || (this.service !== undefined && names.includes(this.service))
  }

  send({ value, meta }: Message): void {
    this.served.sendEvent(value, meta)
  }

  /** Resolves once the listener has returned, or at `dueAt`. */
  sendAndWait({ value, meta }: Message, dueAt: number): Promise<Outcome> {
    const { clock } = this.served.core
    const token = ++this.lastToken
    return new Promise((resolve) => {
      if (this.served.ended) return resolve(false)
      if (!this.served.sendEvent(value, meta, token)) {
        return resolve(new BusError('OVERLOADED', `${quote(this.name)} is past limits.maxBacklog, and missed it.`))
      }
      const expire = (): void => settle(new BusError('TIMEOUT', `${quote(this.name)} did not finish with it in time.`))
      const deadline = { dueAt, expire }
      const settle = (outcome: Outcome): void => {
        clock.remove(deadline)
        this.awaited.delete(token)
        resolve(outcome)
      }
      this.awaited.set(token, settle)
      clock.add(deadline)
    })
  }

  private receive(frame: CallerFrame): void {
    if (frame[0] !== HANDLED) throw new ProtocolError('a frame that no subscription takes')
    const [, , token, taken, failure] = frame
    const settle = this.awaited.get(token)
    settle?.(failure === undefined ? taken === true : unpackFailure(this.served.link.admit(failure, 'error')))
  }
}
