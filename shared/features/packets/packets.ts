import { checkSignal, markHandled, noop, onAbort } from '../../base/async.js'
import { AsyncQueue, iteratorOf } from '../../base/async-queue.js'
import { BusError, badParams, messageOf, pastLimit, quote } from '../../base/bus-error.js'
import { addressOf } from '../../contract/address.js'
import type { CallOptions } from '../../contract/types.js'
import type { Environment } from '../../protocol/environment.js'
import { CALL, SEND } from '../../protocol/frames.js'
import type { PayloadSchemas } from '../../rpc/hooks/hooks.js'
import type { Registration, Registry } from '../../rpc/incoming/registry.js'
import type { IncomingRequest } from '../../rpc/incoming/request.js'
import type { Server } from '../../rpc/incoming/server.js'
import { call } from '../../rpc/outgoing/call.js'
import type { RequestRoute, RequestSpec } from '../../rpc/outgoing/request.js'
import type { ClientDeps } from '../../rpc/outgoing/subscription.js'
import { codeOf, fromCall } from '../../values/failure.js'
import type { Listener, OpenPacket, OutgoingPacket, Packet } from './packet.js'
import { addressOfUri, Uri } from './uri.js'

function specOf(packet: OutgoingPacket, kind: typeof CALL | typeof SEND, route: RequestRoute): RequestSpec {
  const verb: unknown = packet?.verb
  if (typeof verb !== 'string' || verb === '')
    throw badParams('A packet is { verb, uri, payload? }, and needs its verb.')
  const uri = new Uri(typeof packet.uri === 'string' ? packet.uri : packet.uri?.href)
  const address = addressOfUri(uri)
  if (uri.port !== 0) return { kind, route, address, method: verb, extra: { uri: uri.href } }
  if (verb === 'invoke' && uri.path.length > 1) return { kind, route, address, method: uri.path.slice(1) }
  const fix = `Add the port, or reach a service with the verb "invoke" at bus://${uri.host}/method.`
  throw new BusError('METHOD_NOT_FOUND', `Nothing answers ${quote(verb)} at ${quote(uri.href)}. ${fix}`)
}

export function requestPacket(
  { ledger, router }: ClientDeps,
  packet: OutgoingPacket,
  options: CallOptions | undefined,
): Promise<unknown> {
  try {
    return call(ledger, specOf(packet, CALL, router), packet.payload, options)
  } catch (error) {
    return Promise.reject(fromCall(error))
  }
}

/** Throws for a malformed packet. Anything later is logged, since nobody waits for it. */
export function sendPacket(
  { ledger, router }: ClientDeps,
  packet: OutgoingPacket,
  options: Pick<CallOptions, 'peer' | 'priority'> | undefined,
): void {
  const sent = specOf(packet, SEND, router)
  const { dropped, report } = ledger.env
  call(ledger, sent, packet.payload, options && { peer: options.peer, priority: options.priority }).catch((error) => {
    const code = codeOf(error)
    // A flood is reported at 1, 2, 4, 8… drops.
    const isQuiet = (code === 'OVERLOADED' || code === 'QUEUE_FULL') && !Number.isInteger(Math.log2(++dropped.sends))
    if (!isQuiet) report.warn(`A send to ${sent.address} failed with ${code}: ${messageOf(error)}`)
  })
}

export type SchemasOfPacket = (verb: string, uri: Uri) => PayloadSchemas | undefined

export function packetBinding(
  host: string,
  port: number,
  handle: (packet: Packet, request: IncomingRequest) => unknown,
  schemasOf: SchemasOfPacket = (_verb, { href }) => ({ uri: href }),
): Registration {
  const address = addressOf(host, port)
  if (port === 0) throw badParams(`Port 0 of ${host} is for services. Bind a port from 1 to 65535, or use register.`)
  return {
    ready: false,
    name: host,
    address,
    needs: [],
    schemasOf: ({ method, extra }) => schemasOf(method, new Uri(extra?.uri as string)),
    handle(request) {
      const uri = new Uri(request.extra?.uri as string)
      // The grant was checked against the address, so the URI must not tell the handler of another.
      if (addressOfUri(uri) !== address || (request.kind !== CALL && request.kind !== SEND)) {
        throw badParams(`${quote(uri.href)} is not a request to ${address}.`)
      }
      return handle({ verb: request.method, uri, payload: request.params, sender: request.link.remote }, request)
    },
  }
}

/** A packet that `listen` has yet to hand out. */
interface Unread {
  readonly packet: OpenPacket
  readonly bytes: number
  taken(): void
}

interface ListenerDeps {
  readonly env: Environment
  readonly registry: Pick<Registry, 'add'>
  readonly server: Pick<Server, 'interceptors'>
}

export function listen(
  { env, registry, server }: ListenerDeps,
  host: string,
  port: number,
  signal: AbortSignal | undefined,
): Listener {
  checkSignal(signal)
  const unread = new AsyncQueue<{ waiting: Unread | undefined }>()
  let unreadBytes = 0
  const take = (place: { waiting: Unread | undefined }): Unread | undefined => {
    const { waiting } = place
    place.waiting = undefined
    unreadBytes -= waiting?.bytes ?? 0
    return waiting
  }
  const closed = new AbortController()
  const binding = packetBinding(host, port, (packet, request) => {
    const { maxBacklog, maxCallBytes } = env.limits
    const { bytes } = request
    if (unread.size >= maxBacklog)
      throw pastLimit('OVERLOADED', `What ${host}:${port} hasn't read`, 'maxBacklog', maxBacklog)
    if (unreadBytes > 0 && unreadBytes + bytes > maxCallBytes)
      throw pastLimit('OVERLOADED', `What ${host}:${port} hasn't read`, 'maxCallBytes', maxCallBytes)
    return new Promise((resolve, reject) => {
      let answered = false
      const respond = (value?: unknown): void => {
        // Copied now, like any result, unless an interceptor has yet to see it.
        if (!answered && server.interceptors.length === 0) request.succeed(value)
        answered = true
        resolve(value)
      }
      const fail = (code: string, message?: string, data?: unknown): void => {
        answered = true
        reject(new BusError(code, message, { data }))
      }
      const taken = request.kind === SEND ? respond : noop
      const place = { waiting: { packet: { ...packet, signal: request.signal, respond, fail }, bytes, taken } }
      unreadBytes += bytes
      request.onEnd(() => {
        // A send is delivered even if its sender has gone.
        if (request.kind !== SEND) take(place)
        resolve(undefined)
      })
      unread.push(place)
    })
  })
  const close = (): Promise<unknown> => {
    unlisten()
    for (const place of unread.abandon())
      take(place)?.packet.fail('PEER_GONE', `${host}:${port} has stopped listening.`)
    closed.abort()
    return bound.then((unbind) => unbind(), noop)
  }
  const bound = registry.add({ ...binding, stop: async () => void close() }, closed.signal)
  bound.catch((error) => unread.end({ error }))
  let unlisten = noop
  unlisten = onAbort(signal, close)

  const next = async (): Promise<IteratorResult<OpenPacket, undefined>> => {
    for (;;) {
      const step = await unread.next()
      if (step.done) return step
      const waiting = take(step.value)
      if (!waiting) continue
      waiting.taken()
      return { done: false, value: waiting.packet }
    }
  }
  return Object.assign(iteratorOf(next, close), { ready: markHandled(bound.then(noop)) })
}
