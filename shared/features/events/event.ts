import { attempt, chain, isThenable, noop } from '../../base/async.js'
import { badParams } from '../../base/bus-error.js'
import { parseMethodName } from '../../contract/address.js'
import type { BusEvent } from '../../contract/contract.js'
import { repliesTransform } from '../../contract/describe.js'
import { parse } from '../../contract/schema.js'
import type { CallOptions, SubscribeOptions } from '../../contract/types.js'
import { GET, SUBSCRIBE } from '../../protocol/frames.js'
import { isWeb } from '../../protocol/identity.js'
import type { ServedMember } from '../../rpc/incoming/handled-member.js'
import { broadcast, type IncomingRequest } from '../../rpc/incoming/request.js'
import type { MemberKind, MemberOwner } from '../../rpc/member-kind.js'
import { call } from '../../rpc/outgoing/call.js'
import { subscribe } from '../../rpc/outgoing/feed.js'
import { duplicate, type Packed, pack } from '../../values/pack.js'
import { unpack } from '../../values/unpack.js'

interface PackedEvent {
  parsed: Packed
  /** What a page sends to a subscriber that will parse it again. */
  unparsed: Packed
}

function wantsUnparsed(request: IncomingRequest): boolean {
  return request.extra?.unparsed === true
}

/** An event, its subscribers and its retained value. */
class ServedEvent implements ServedMember {
  readonly controls = { emit: (data: unknown): void => this.emit(data) }
  private readonly subscribers = new Set<IncomingRequest>()
  private readonly badData: string
  private retained: PackedEvent | undefined

  constructor(
    private readonly name: string,
    private readonly member: BusEvent,
    private readonly owner: MemberOwner,
  ) {
    this.badData = `Bad data for the event ${name}`
  }

  handle(request: IncomingRequest): unknown {
    const retained = (): Packed => this.retained?.[wantsUnparsed(request) ? 'unparsed' : 'parsed']
    if (request.kind === GET) {
      if (!this.member.retain) throw badParams(`${this.name} keeps no value. Declare it with { retain: true }.`)
      return chain(this.owner.emitOrder.pending, () => unpack(duplicate(retained())))
    }
    this.subscribers.add(request)
    request.onEnd(() => this.subscribers.delete(request))
    request.onCatchUp = (): void => {
      if (this.retained) request.sendEvent(retained())
    }
    request.onCatchUp()
    return request.accept()
  }

  private emit(data: unknown): void {
    const schema = this.member.data
    const parsed = schema && parse(schema, data, 'BAD_RESULT', this.badData, 'data')
    const sent = this.owner.emitOrder.run(parsed, (ready) => this.send(ready, data))
    if (isThenable(sent)) sent.then(undefined, (error) => this.owner.env.report.error(error))
  }

  private send(parsed: unknown, unparsed: unknown): void {
    const { member } = this
    const { env, hooks } = this.owner
    const isHeard = this.subscribers.size > 0 || member.retain
    if (!isHeard && !hooks.observer) return
    // Tracing must not make an emit fail that nobody hears.
    if (!isHeard) return attempt(() => this.observe(pack(parsed, env.limits), noop), noop, noop)
    const packed = pack(parsed, env.limits, { root: 'data' })
    const differs = isWeb(env.self) && repliesTransform(member)
    const event = { parsed: packed, unparsed: differs ? pack(unparsed, env.limits, { root: 'data' }) : packed }
    if (member.retain) this.retained = event
    if (hooks.observer) this.observe(packed, () => this.deliver(event))
    else this.deliver(event)
  }

  private deliver({ parsed, unparsed }: PackedEvent): void {
    const all = [...this.subscribers]
    if (parsed === unparsed) broadcast(all, parsed)
    else {
      broadcast(all.filter(wantsUnparsed), unparsed)
      broadcast(
        all.filter((request) => !wantsUnparsed(request)),
        parsed,
      )
    }
    const { observer } = this.owner.hooks
    if (observer) for (const { link } of all) observer.deliveredTo(link.remote.name)
  }

  private observe(data: Packed, deliver: () => void): void {
    this.owner.hooks.observer?.emitting(...parseMethodName(this.name), data, this.member.data, deliver)
  }
}

/** What a service tells its subscribers. */
export const eventKind: MemberKind<BusEvent> = {
  exchanges: [SUBSCRIBE, GET],
  client(member, base, deps) {
    const spec = { ...base, kind: SUBSCRIBE } as const
    const events = {
      subscribe: (listener?: (data: never) => unknown, options?: SubscribeOptions) =>
        subscribe(deps, spec, listener, options),
      [Symbol.asyncIterator]: () => subscribe(deps, spec, undefined, undefined),
    }
    const get = (options?: CallOptions): Promise<unknown> =>
      call(deps.ledger, { ...base, kind: GET }, undefined, options)
    return member.retain ? { ...events, get } : events
  },
  serve: (member, name, owner) => new ServedEvent(name, member, owner),
}
