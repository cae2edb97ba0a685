import type { CallOptions } from '../../contract/types.js'
import type { OutgoingPacket } from './packet.js'

type Fetch = <Result = unknown>(uri: string, options?: CallOptions) => Promise<Result>
type Submit = <Result = unknown>(uri: string, payload?: unknown, options?: CallOptions) => Promise<Result>

export type HttpClient = Record<'get' | 'delete' | 'head' | 'options', Fetch> & Record<'post' | 'put' | 'patch', Submit>

/** `peer.request` with HTTP's verbs, in lower case. Nothing goes near a network. */
export function httpClient(peer: {
  request<Result>(packet: OutgoingPacket, options?: CallOptions): Promise<Result>
}): HttpClient {
  const submit =
    (verb: string): Submit =>
    (uri, payload, options) =>
      peer.request({ verb, uri, payload }, options)
  const fetch =
    (verb: string): Fetch =>
    (uri, options) =>
      peer.request({ verb, uri }, options)
  return {
    get: fetch('get'),
    delete: fetch('delete'),
    head: fetch('head'),
    options: fetch('options'),
    post: submit('post'),
    put: submit('put'),
    patch: submit('patch'),
  }
}
