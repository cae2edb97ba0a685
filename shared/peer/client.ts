import { badParams } from '../base/bus-error.js'
import { entryOf, setOwn } from '../base/collections.js'
import { parseMethodName, serviceAddress } from '../contract/address.js'
import { type AnyContract, checkCallDefaults, type Member } from '../contract/contract.js'
import { checkContract, describeMembers } from '../contract/describe.js'
import type { CallOptions, Feed, StreamOptions, SubscribeOptions, Target } from '../contract/types.js'
import { openChannel, openStream } from '../features/streams/client.js'
import { CALL, CHANNEL, GET, MAX_NAME_LENGTH, STREAM, SUBSCRIBE } from '../protocol/frames.js'
import { startCall } from '../rpc/outgoing/call.js'
import type { Request } from '../rpc/outgoing/routed.js'
import { subscribe } from '../rpc/outgoing/subscription.js'
import { fromCall } from '../values/failure.js'
import { pack } from '../values/pack.js'
import type { Core } from './core.js'

const NO_OPTIONS: CallOptions = {}
const PARAMS = { root: 'params' }

/** Whoever holds only a member, as a React hook does, must be given that same one again. */
const clientOfMember = new WeakMap<object, object>()

function aim(core: Core, peer: Target | undefined): Pick<Request, 'target' | 'targetExisted'> {
  return peer === undefined ? {} : { target: core.nameOf(peer), targetExisted: typeof peer === 'object' }
}

/** Copies the params and starts the call. Whatever is wrong becomes a rejection. */
export function call(
  core: Core,
  base: Request,
  params: unknown,
  given: CallOptions | null | undefined,
): Promise<unknown> {
  try {
    const { kind, address, method, spelled, member, defaults, link } = base
    if (method.length > MAX_NAME_LENGTH)
      throw badParams(`A method or a verb has at most ${MAX_NAME_LENGTH} characters.`)
    const options = given ?? NO_OPTIONS
    if (given) checkCallDefaults(given)
    const { target, targetExisted } = options.peer === undefined ? base : aim(core, options.peer)
    const extra = options.onProgress ? { ...base.extra, progress: true } : base.extra
    const value = pack(params, core.limits, PARAMS)
    return startCall(
      core,
      { kind, address, method, spelled, value, extra, target, targetExisted, member, defaults, link },
      options,
    )
  } catch (error) {
    core.tracer?.calling(base)?.end({ error })
    return Promise.reject(fromCall(error))
  }
}

export function invoke(core: Core, name: string, params: unknown, options: CallOptions | undefined): Promise<unknown> {
  try {
    const [address, method] = parseMethodName(name)
    return call(core, { kind: CALL, address, method, spelled: name.slice(0, -method.length - 1) }, params, options)
  } catch (error) {
    return Promise.reject(fromCall(error))
  }
}

function clientMember(core: Core, member: Member, base: Omit<Request, 'kind'>): unknown {
  if (member.kind === 'method') {
    const request = { ...base, kind: CALL } as const
    return (params: unknown, options?: CallOptions) => call(core, request, params, options)
  }
  if (member.kind !== 'event') {
    const [open, kind] = member.kind === 'stream' ? ([openStream, STREAM] as const) : ([openChannel, CHANNEL] as const)
    return (params: unknown, options?: StreamOptions) =>
      open(core, { ...base, ...aim(core, options?.peer), kind }, params, options ?? NO_OPTIONS)
  }
  const request = { ...base, kind: SUBSCRIBE } as const
  const events = {
    subscribe: (listener?: (data: never) => unknown, options?: SubscribeOptions) =>
      subscribe(core, request, listener, options),
    [Symbol.asyncIterator]: () => subscribe(core, request, undefined, undefined) as Feed<unknown>,
  }
  return member.retain
    ? { ...events, get: (options?: CallOptions) => call(core, { ...base, kind: GET }, undefined, options) }
    : events
}

function createClient(core: Core, contract: AnyContract, peer: Target | undefined): object {
  const address = serviceAddress(contract.$namespace)
  const described = describeMembers(contract)
  const target = { ...aim(core, peer), spelled: contract.$namespace }
  const client = Object.defineProperty({}, '$peer', { value: target.target })
  for (const [method, member] of Object.entries(contract.$members)) {
    const own = clientMember(core, member, { ...target, address, method, member, defaults: described.get(method) })
    setOwn(client, method, own)
    clientOfMember.set(own as object, client)
  }
  return client
}

/** Gives one client for a contract and a target, for as long as anyone holds it. */
export class Clients {
  private readonly plain = new WeakMap<AnyContract, object>()
  private readonly aimed = new WeakMap<AnyContract, Map<string, WeakRef<object>>>()

  constructor(private readonly core: Core) {}

  get(contract: AnyContract, peer: Target | undefined): object {
    checkContract(contract, 'use')
    if (peer === undefined) return entryOf(this.plain, contract, () => createClient(this.core, contract, peer))
    const clients = entryOf(this.aimed, contract, () => new Map<string, WeakRef<object>>())
    const key = `${typeof peer} ${this.core.nameOf(peer)}`
    const known = clients.get(key)?.deref()
    if (known) return known
    for (const [other, client] of clients) if (!client.deref()) clients.delete(other)
    const client = createClient(this.core, contract, peer)
    clients.set(key, new WeakRef(client))
    return client
  }
}
