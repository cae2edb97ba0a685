import { attempt, chain, isThenable, type MaybePromise, noop } from '../../base/async.js'
import { badParams, pastLimit } from '../../base/bus-error.js'
import { entryOf, leaveGroup } from '../../base/collections.js'
import { parseMethodName } from '../../contract/address.js'
import type { BusEvent } from '../../contract/contract.js'
import { repliesTransform } from '../../contract/describe.js'
import type { Schema } from '../../contract/schema/standard.js'
import { parseReply } from '../../contract/schema.js'
import { GET } from '../../protocol/frames.js'
import { isWeb } from '../../protocol/identity.js'
import { sendLimitsOf } from '../../protocol/send-limits.js'
import { broadcast } from '../../rpc/incoming/broadcast.js'
import type { CallContext } from '../../rpc/incoming/call-context.js'
import type { ServedMember } from '../../rpc/incoming/handled-member.js'
import type { IncomingRequest } from '../../rpc/incoming/request.js'
import { missingKey, parseKey } from '../../rpc/keys.js'
import type { MemberOwner } from '../../rpc/member-kind.js'
import { packMessage } from '../../values/codec/pack-message.js'
import { contentKey } from '../../values/content-key.js'
import { duplicate, type Packed, sizeOf } from '../../values/pack.js'
import { unpack } from '../../values/unpack.js'
import { Audience } from './audience.js'
import { feedFromStub, firstOfStub } from './stubbed-events.js'

interface PackedEvent {
  readonly parsed: Packed
  /** What a page sends to a subscriber that will parse it again. */
  readonly unparsed: Packed
}

/** An event without keys has this one. */
const ONLY_KEY = ''
const DATA = { root: 'data' }

function wantsUnparsed(request: IncomingRequest): boolean {
  return request.extra?.unparsed === true
}

type GroupOf = (call: CallContext) => string | undefined

const eventOfEmitter = new WeakMap<object, ServedEvent>()

/**
 * Emits an event without keys or `retain` to some of its subscribers only. `groupOf` sorts them, leaving out those for
 * which it gives nothing or throws, and each group gets data of its own. The data is not parsed.
 */
export function emitToGroups(emitter: object, groupOf: GroupOf, dataFor: (group: string) => unknown): void {
  eventOfEmitter.get(emitter)?.emitToGroups(groupOf, dataFor)
}

/** An event's subscribers and retained values, each by the content of their key. */
export class ServedEvent implements ServedMember {
  readonly controls: { readonly emit: unknown }
  private readonly subscribers = new Map<string, Audience>()
  private readonly retained = new Map<string, PackedEvent>()
  private retainedBytes = 0
  private readonly badData: string

  constructor(
    private readonly name: string,
    private readonly member: BusEvent,
    private readonly owner: MemberOwner,
  ) {
    this.badData = `Bad data for the event ${name}`
    this.controls = { emit: member.key ? this.keyedEmitter() : (data: unknown): void => this.emit(ONLY_KEY, data) }
    eventOfEmitter.set(this.controls.emit as object, this)
  }

  emitToGroups(groupOf: GroupOf, dataFor: (group: string) => unknown): void {
    const { env, hooks } = this.owner
    const groups = new Map<string, IncomingRequest[]>()
    for (const request of this.subscribers.get(ONLY_KEY)?.requests ?? []) {
      const join = (group: string | undefined): unknown =>
        group !== undefined && entryOf(groups, group, (): IncomingRequest[] => []).push(request)
      attempt(
        () => groupOf(request.call),
        join,
        (error) => env.report.error(`${this.name} was not sent:`, error),
      )
    }
    for (const [group, requests] of groups) {
      const packed = packMessage(dataFor(group), sendLimitsOf(env), DATA)
      const deliver = (): void => this.deliverTo(requests, { parsed: packed, unparsed: packed })
      if (hooks.observer) this.observe(packed, deliver)
      else deliver()
    }
  }

  handle(request: IncomingRequest): unknown {
    const { name, member } = this
    if (request.kind === GET && !member.retain) {
      throw badParams(`${name} keeps no value. Declare it with { retain: true }.`)
    }
    return chain(member.key && parseKey(member.key, request.params, name), (key) => {
      const id = member.key ? contentKey(key) : ONLY_KEY
      return chain(request.authorize(key, 'subscribe'), () => request.ended || this.answer(request, id, key))
    })
  }

  private answer(request: IncomingRequest, id: string, key: unknown): unknown {
    if (request.kind === GET && request.substitute)
      return firstOfStub(request, request.substitute, key).then(
        (first) => first && this.checkStubbed(first.data).then(unpack),
      )
    if (request.kind === GET)
      return chain(this.owner.emitOrder.pending, () => unpack(duplicate(this.retainedFor(request, id))))
    let leave = this.join(request, id, key)
    request.onEnd(() => leave())
    request.onSubstitute = (): void => {
      leave()
      leave = this.join(request, id, key)
    }
    return request.accept()
  }

  /** Starts a subscriber's events, from the service or from a test's stub. Returns what stops them. */
  private join(request: IncomingRequest, id: string, key: unknown): () => void {
    request.onCatchUp = undefined
    if (request.substitute) return feedFromStub(request, request.substitute, key, (data) => this.checkStubbed(data))
    entryOf(this.subscribers, id, () => new Audience()).add(request)
    request.onCatchUp = (): void => {
      if (this.retained.has(id)) request.sendEvent(this.retainedFor(request, id))
    }
    request.onCatchUp()
    return () => leaveGroup(this.subscribers, id, request)
  }

  private retainedFor(request: IncomingRequest, id: string): Packed {
    return this.retained.get(id)?.[wantsUnparsed(request) ? 'unparsed' : 'parsed']
  }

  private async checkStubbed(data: unknown): Promise<Packed> {
    const [schema, limits] = [this.member.data, sendLimitsOf(this.owner.env)]
    return packMessage(schema && (await parseReply(schema, data, limits, this.badData, 'data', false)), limits, DATA)
  }

  private keyedEmitter(): object {
    const { name, member } = this
    const refuse = (): never => {
      throw missingKey(name)
    }
    const emitterFor = (key: unknown): object => {
      const id = chain(parseKey(member.key as Schema, key, name), (parsed) => contentKey(parsed))
      if (isThenable(id)) id.then(undefined, noop)
      const clear = (): void => this.inTurn(id, (ready) => this.retain(ready, undefined))
      return Object.assign((data: unknown): void => this.emit(id, data), { clear })
    }
    return Object.assign(refuse, { for: emitterFor })
  }

  private emit(id: MaybePromise<string>, data: unknown): void {
    const schema = this.member.data
    const parsed = schema && parseReply(schema, data, sendLimitsOf(this.owner.env), this.badData, 'data', true)
    if (typeof id !== 'string') this.inTurn(Promise.all([id, parsed]), (ready) => this.send(...ready, data))
    else if (this.owner.emitOrder.pending || isThenable(parsed))
      this.inTurn(parsed, (ready) => this.send(id, ready, data))
    else this.send(id, parsed, data)
  }

  private inTurn<T>(value: MaybePromise<T>, finish: (value: T) => void): void {
    const done = this.owner.emitOrder.run(value, finish)
    if (isThenable(done)) done.then(undefined, (error) => this.owner.env.report.error(error))
  }

  private send(id: string, parsed: unknown, unparsed: unknown): void {
    const { member } = this
    const { env, hooks } = this.owner
    const audience = this.subscribers.get(id)
    const isHeard = audience !== undefined || member.retain
    if (!isHeard && !hooks.observer) return
    // Tracing must not make an emit fail that nobody hears.
    if (!isHeard) return attempt(() => this.observe(packMessage(parsed, sendLimitsOf(env)), noop), noop, noop)
    const packed = packMessage(parsed, sendLimitsOf(env), DATA)
    const differs = isWeb(env.self) && repliesTransform(member)
    if (!differs && !member.retain && !hooks.observer) return audience?.sendOnce(packed)
    const event = {
      parsed: packed,
      unparsed: differs ? packMessage(unparsed, sendLimitsOf(env), { root: 'data' }) : packed,
    }
    if (member.retain) this.retain(id, event)
    if (hooks.observer) this.observe(packed, () => this.deliver(id, event))
    else this.deliver(id, event)
  }

  /** Throws past a limit, and then keeps what it had. */
  private retain(id: string, event: PackedEvent | undefined): void {
    const { limits, dropped } = this.owner.env
    const weigh = (kept: PackedEvent | undefined): number => (kept ? id.length + sizeOf(kept.parsed) : 0)
    const earlier = this.retained.get(id)
    const bytes = this.retainedBytes - weigh(earlier) + weigh(event)
    const isTooMany = !earlier && this.retained.size >= limits.maxRetainedKeys
    if (event && this.member.key && (isTooMany || bytes > limits.maxRetainedBytes)) {
      const limit = isTooMany ? 'maxRetainedKeys' : 'maxRetainedBytes'
      dropped.retained++
      const what = `${this.name} was not emitted. Unless .for(key).clear() frees some, what it retains`
      throw pastLimit('OVERLOADED', what, limit, limits[limit])
    }
    this.retainedBytes = bytes
    if (event) this.retained.set(id, event)
    else this.retained.delete(id)
  }

  private deliver(id: string, event: PackedEvent): void {
    this.deliverTo([...(this.subscribers.get(id)?.requests ?? [])], event)
  }

  private deliverTo(all: IncomingRequest[], { parsed, unparsed }: PackedEvent): void {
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
