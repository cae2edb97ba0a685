import { messageOf } from '../../base/bus-error.js'
import { isObject } from '../../base/collections.js'
import { WeakCache } from '../../base/weak-cache.js'
import { parseMethodName } from '../../contract/address.js'
import type { Live, LiveOptions, LiveSubscription } from '../../contract/live.js'
import type { CallOptions, Keyed, OpenChannel, StreamOptions } from '../../contract/types.js'
import { openChannel, openStream } from '../../features/streams/client.js'
import type { Subscribe } from '../../features/topics/types.js'
import type { Kind } from '../../protocol/frames.js'
import { CHANNEL, STREAM, SUBSCRIBE } from '../../protocol/frames.js'
import { keyedLiveClient } from '../../rpc/live/live-client.js'
import { aimAt } from '../../rpc/outgoing/call.js'
import type { RequestSpec } from '../../rpc/outgoing/request.js'
import { codeOf } from '../../values/failure.js'
import type { Peer } from '../api.js'
import type { BusPeer } from '../peer.js'

export interface Envelope {
  readonly id: string | number
  readonly method: string
  readonly params?: unknown
}

export interface EnvelopeReply {
  /** The request's, or null if it had none. */
  readonly id: string | number | null
  readonly ok: boolean
  readonly result: unknown
  readonly error: string | null
}

/** `window.portbus`, for a page with no bundler. */
export interface Bridge<File = unknown> {
  invoke<Result = unknown>(name: string, params?: unknown, options?: CallOptions): Promise<Result>
  /** Reads a stream by its name, with `for await`. */
  stream<Item = unknown>(name: string, params?: unknown, options?: StreamOptions): AsyncIterableIterator<Item>
  channel<Send = unknown, Receive = unknown>(
    name: string,
    params?: unknown,
    options?: StreamOptions,
  ): OpenChannel<Send, Receive>
  /** Like `invoke`, in an envelope. It never rejects. */
  dispatch(envelope: Envelope): Promise<EnvelopeReply>
  readonly subscribe: Subscribe
  /** A state or a live query by its name. `key` is a keyed state's key, or the query's input. */
  live<T = unknown>(name: string, key?: unknown, options?: Pick<StreamOptions, 'peer'>): Live<T>
  /** Calls `listener` with a live value, and then with each new one. */
  watch<T = unknown>(
    name: string,
    listener: (value: T) => unknown,
    options?: LiveOptions & Pick<StreamOptions, 'peer'> & { readonly key?: unknown },
  ): LiveSubscription
  /** The path of a file that the user dropped or picked, or '' for one that isn't on disk. `file` admits it. */
  pathForFile(file: File): string
}

export async function dispatch(peer: Peer, envelope: unknown): Promise<EnvelopeReply> {
  let id: EnvelopeReply['id'] = null
  const refuse = (error: string): EnvelopeReply => ({ id, ok: false, result: null, error })
  try {
    if (envelope === undefined) return refuse('missing_args')
    if (!isObject(envelope) || Array.isArray(envelope)) return refuse('invalid_payload')
    const { id: given, method, params } = envelope
    if (typeof given === 'string' || typeof given === 'number') id = given
    if (id === null || id === '' || typeof method !== 'string' || method === '') return refuse('bad_request')
    return { id, ok: true, result: (await peer.invoke(method, params)) ?? null, error: null }
  } catch (error) {
    const code = codeOf(error) ?? 'INTERNAL_ERROR'
    return refuse(`${code === 'INTERNAL_ERROR' ? 'internal_error' : code}:${messageOf(error)}`)
  }
}

export function createBridge<File>(peer: BusPeer, pathForFile: (file: File) => string): Bridge<File> {
  const { ledger, router: route } = peer.endpoint
  const specOf = (kind: Kind, name: string, options: StreamOptions | undefined): RequestSpec => {
    const [address, method] = parseMethodName(name)
    return { kind, address, method, route, spelled: name.slice(0, -method.length - 1), ...aimAt(ledger, options?.peer) }
  }
  const lives = new WeakCache<Keyed<unknown, Live<never>>>()
  const live: Bridge['live'] = (name, key, options) => {
    const spec = specOf(SUBSCRIBE, name, options)
    const create = (): Keyed<unknown, Live<never>> => keyedLiveClient(peer.endpoint, spec, undefined) as never
    return lives.get(JSON.stringify([name, spec.target]), create).for(key)
  }
  return Object.freeze<Bridge<File>>({
    invoke: (name, params, options) => peer.invoke(name, params, options),
    stream: (name, params, options) =>
      openStream(ledger, specOf(STREAM, name, options), params, options ?? {}) as never,
    channel: (name, params, options) =>
      openChannel(ledger, specOf(CHANNEL, name, options), params, options ?? {}) as never,
    dispatch: (envelope) => dispatch(peer, envelope),
    subscribe: peer.subscribe,
    live,
    watch: (name, listener, options) => live<never>(name, options?.key, options).subscribe(listener, options),
    pathForFile,
  })
}
