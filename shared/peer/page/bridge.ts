import { messageOf } from '../../base/bus-error.js'
import { isObject } from '../../base/collections.js'
import type { CallOptions } from '../../contract/types.js'
import type { Subscribe } from '../../features/topics/types.js'
import { codeOf } from '../../values/failure.js'
import type { Peer } from '../api.js'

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
  /** Like `invoke`, in an envelope. It never rejects. */
  dispatch(envelope: Envelope): Promise<EnvelopeReply>
  readonly subscribe: Subscribe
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

export function createBridge<File>(peer: Peer, pathForFile: (file: File) => string): Bridge<File> {
  return Object.freeze<Bridge<File>>({
    invoke: (name, params, options) => peer.invoke(name, params, options),
    dispatch: (envelope) => dispatch(peer, envelope),
    subscribe: peer.subscribe,
    pathForFile,
  })
}
