import { deferred, noop } from '../../base/async.js'
import { BusError, badParams } from '../../base/bus-error.js'
import { isObject } from '../../base/collections.js'
import { type Grant, rulesOf } from '../../contract/grant.js'
import type { Control, HostOps, Uplink } from '../../protocol/control.js'
import type { Environment } from '../../protocol/environment.js'
import type { Link } from '../../protocol/link.js'
import type { Port } from '../../protocol/port.js'
import type { Packed } from '../../values/pack.js'
import type { Dial } from '../connection.js'

// How a Web Worker gets its port to the host. Either side may come first, so the page sends `invite` and the worker
// sends `request`, with a rising number. The page answers each request with a port or a refusal.

interface Note {
  readonly data: unknown
  readonly ports: readonly Port[]
  stopImmediatePropagation?(): void
}

/** A `Worker` from outside, or its global scope from inside. */
export interface MessageTarget {
  postMessage(message: unknown, transfer: never): void
  addEventListener(type: 'message', listener: (event: Note) => void): void
  removeEventListener(type: 'message', listener: (event: Note) => void): void
}

export interface Adoption {
  /** Resolves once the host has let the worker in. It never rejects unhandled. */
  readonly ready: Promise<void>
  detach(): Promise<void>
}

/** A page that never adopts its Web Worker sends no word of that, so only a wait can tell. */
const ADOPTION_MS = 10_000
const adoptions = new WeakMap<MessageTarget, { release(): boolean }>()

export function post(target: MessageTarget, portbus: object, ports: Port[] = []): void {
  target.postMessage({ portbus }, ports as never)
}

export function listen(
  target: MessageTarget,
  listener: (note: Record<string, unknown>, port: Port | undefined) => void,
): () => void {
  const onMessage = (event: Note): void => {
    if (!isObject(event.data) || !isObject(event.data.portbus)) return
    event.stopImmediatePropagation?.()
    listener(event.data.portbus, event.ports[0])
  }
  target.addEventListener('message', onMessage)
  return () => target.removeEventListener('message', onMessage)
}

/** The page's side. */
export function adopt(
  uplink: Uplink,
  worker: MessageTarget,
  { name, ...grant }: Grant & { readonly name?: string },
): Adoption {
  if (typeof worker?.postMessage !== 'function') throw badParams('adopt takes a Worker and its grant.')
  const rules = rulesOf(grant)
  if (adoptions.get(worker)?.release() === false)
    throw new BusError('CONFLICT', 'This Web Worker is adopted already. Detach it first.')
  const host: Control<HostOps> = uplink
  const ready = deferred()
  let lastRequest: unknown
  let joined: Promise<string | undefined> = Promise.resolve(undefined)
  const answer = async (request: unknown): Promise<string | undefined> => {
    try {
      const hostLink = uplink.link()
      const { port, peer } = await host.ask('adopt', { rules, name })
      post(worker, { answer: request }, [hostLink.takePort(port)])
      ready.resolve()
      return peer.id
    } catch (error) {
      const { code, message } = error as BusError
      post(worker, { answer: request, code, message })
      ready.reject(error)
      return undefined
    }
  }
  let isDetached = false
  const unlisten = listen(worker, ({ request }) => {
    if (request === undefined || request === lastRequest) return
    lastRequest = request
    if (isDetached)
      post(worker, { answer: request, code: 'FORBIDDEN', message: 'This Web Worker was detached by its page.' })
    else joined = answer(request)
  })
  const adoption: Adoption = {
    ready: ready.promise,
    async detach() {
      isDetached = true
      ready.reject(new BusError('CANCELLED', 'The Web Worker was detached before it connected.'))
      const peer = await joined
      if (peer !== undefined) await host.ask('disown', { peer }).catch(noop)
    },
  }
  const release = (): boolean => {
    if (isDetached) unlisten()
    return isDetached
  }
  adoptions.set(worker, { release })
  post(worker, { invite: true })
  return adoption
}

/** The worker's side. */
export function dialPage(
  scope: MessageTarget,
  own: () => { env: Environment; uplink: Uplink },
  onSpawned: (args: Packed) => void,
): Dial {
  let request = 0
  let waiting: { link: Link; cancel: () => void } | undefined
  listen(scope, ({ invite, answer, code, message, spawned }, port) => {
    if (invite) return waiting ? post(scope, { request }) : void own().uplink.link()
    if (!waiting || answer !== request) return port?.close()
    const { link, cancel } = waiting
    waiting = undefined
    cancel()
    if (isObject(spawned)) onSpawned(spawned.args as Packed)
    if (port) link.plug(port)
    else link.close(new BusError(String(code), String(message)))
  })
  return (link) => {
    const cancel = own().env.clock.after(ADOPTION_MS, () => {
      waiting = undefined
      link.close(
        new BusError('FORBIDDEN', 'No page has adopted this Web Worker. Call connect().adopt(worker, grant) there.'),
      )
    })
    waiting = { link, cancel }
    post(scope, { request: ++request })
  }
}
