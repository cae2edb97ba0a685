import { type Deferred, deferred } from '../../shared/base/async.js'
import { BusError, ProtocolError, quote } from '../../shared/base/bus-error.js'
import type { Address } from '../../shared/contract/address.js'
import { type CallerFrame, type EventMeta, HANDLED } from '../../shared/protocol/frames.js'
import type { IncomingRequest } from '../../shared/rpc/incoming/request.js'
import { unpackFailure } from '../../shared/values/failure.js'
import type { Packed } from '../../shared/values/pack.js'
import type { PeerSession } from '../state/records.js'
import { addressNamed } from './names.js'

export interface Message {
  readonly value: Packed
  readonly meta: EventMeta
}

/** Whether the listener took the message, or why it failed. */
export type Outcome = boolean | Error

/** One subscription to topics. */
export class Subscriber {
  readonly service: string | undefined
  readonly address: Address | undefined
  readonly priority: number
  /** The same in each process of one worker or window that has made this subscription with a `group`. */
  readonly groupKey: string | undefined
  private readonly awaited = new Map<number, (outcome: Outcome) => void>()
  private holdingBack: { readonly over: Deferred<void>; cancelExpiry(): void } | undefined

  constructor(
    readonly request: IncomingRequest,
    readonly session: PeerSession,
    { service, priority, group }: { service?: string; priority: number; group?: string },
    readonly order: number,
  ) {
    this.service = service
    this.address = service === undefined ? undefined : addressNamed(service)
    this.priority = priority
    this.groupKey = group && JSON.stringify([session.group.name, this.address, group, request.method])
    request.onInput = (frame): void => this.receive(frame)
    request.onCredit = (items): void => this.holdBack(items === 0)
    request.onMissed = (token): void =>
      this.awaited.get(token)?.(
        new BusError('OVERLOADED', `${quote(this.name)} is past limits.maxBacklog, and missed it.`),
      )
    request.onEnd(() => {
      this.holdBack(false)
      for (const settle of [...this.awaited.values()]) settle(request.link.gone('unsubscribed or closed'))
    })
  }

  get name(): string {
    return this.service ?? this.session.info.name
  }

  get peerName(): string {
    return this.session.info.name
  }

  /** Whether it is the publisher's own. A group is one subscriber, whichever of its processes publishes. */
  belongsTo(publisher: PeerSession, service: string | undefined): boolean {
    if (this.service !== service) return false
    return this.groupKey === undefined ? this.session === publisher : this.peerName === publisher.info.name
  }

  /** Resolves once its `for await` has room again. `undefined` while it has. */
  get caughtUp(): Promise<void> | undefined {
    return this.holdingBack?.over.promise
  }

  /** Resolves once the listener has finished with the message that has this token, or at `dueAt`. */
  expect(token: number, dueAt: number): Promise<Outcome> {
    const { clock } = this.request.env
    return new Promise((resolve) => {
      if (this.request.ended) return resolve(false)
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

  /** A request to hold publishers back expires. A slow reader renews it as it reads, and a frozen one can't. */
  private holdBack(holds: boolean): void {
    const { clock, limits } = this.request.env
    const over = this.holdingBack?.over ?? deferred()
    this.holdingBack?.cancelExpiry()
    this.holdingBack = holds
      ? { over, cancelExpiry: clock.after(limits.stallMs, () => this.holdBack(false)) }
      : undefined
    if (!holds) over.resolve()
  }

  private receive(frame: CallerFrame): void {
    if (frame[0] !== HANDLED) throw new ProtocolError('a frame that no subscription takes')
    const [, , token, taken, failure] = frame
    const settle = this.awaited.get(token)
    settle?.(failure === undefined ? taken === true : unpackFailure(this.request.link.admit(failure, 'error')))
  }
}
