import { deferred, noop } from '../../base/async.js'
import { BusError, badParams } from '../../base/bus-error.js'
import { isObject } from '../../base/collections.js'
import { type Grant, rulesOf } from '../../contract/grant.js'
import type { Link } from '../../protocol/link.js'
import type { Port } from '../../protocol/port.js'
import type { Dial } from '../connection.js'
import type { Core } from '../core.js'

// Either side may come first, so the page invites and the worker knocks. A knock is answered with a port or a refusal.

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

const ADOPTION_MS = 10_000
const adoptions = new WeakMap<MessageTarget, { release(): boolean }>()

function post(target: MessageTarget, portbus: object, ports: Port[] = []): void {
  target.postMessage({ portbus }, ports as never)
}

function listen(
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
  core: Core,
  worker: MessageTarget,
  { name, ...grant }: Grant & { readonly name?: string },
): Adoption {
  if (typeof worker?.postMessage !== 'function') throw badParams('adopt takes a Worker and its grant.')
  const rules = rulesOf(grant)
  if (adoptions.get(worker)?.release() === false)
    throw new BusError('CONFLICT', 'This Web Worker is adopted already. Detach it first.')
  const ready = deferred()
  let lastKnock: unknown
  let joined: Promise<string | undefined> = Promise.resolve(undefined)
  const answer = async (knock: unknown): Promise<string | undefined> => {
    try {
      const hostLink = core.uplink.link()
      const { port, peer } = await core.uplink.ask('adopt', { rules, name })
      post(worker, { answer: knock }, [hostLink.takePort(port)])
      ready.resolve()
      return peer.id
    } catch (error) {
      const { code, message } = error as BusError
      post(worker, { answer: knock, code, message })
      ready.reject(error)
      return undefined
    }
  }
  let isDetached = false
  const unlisten = listen(worker, ({ knock }) => {
    if (knock === undefined || knock === lastKnock) return
    lastKnock = knock
    if (isDetached)
      post(worker, { answer: knock, code: 'FORBIDDEN', message: 'This Web Worker was detached by its page.' })
    else joined = answer(knock)
  })
  const adoption: Adoption = {
    ready: ready.promise,
    async detach() {
      isDetached = true
      ready.reject(new BusError('CANCELLED', 'The Web Worker was detached before it connected.'))
      const peer = await joined
      if (peer !== undefined) await core.uplink.ask('disown', { peer }).catch(noop)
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
export function dialPage(scope: MessageTarget, coreOf: () => Core): Dial {
  let knock = 0
  let waiting: { link: Link; cancel: () => void } | undefined
  listen(scope, ({ invite, answer, code, message }, port) => {
    if (invite) return waiting ? post(scope, { knock }) : void coreOf().uplink.link()
    if (!waiting || answer !== knock) return port?.close()
    const { link, cancel } = waiting
    waiting = undefined
    cancel()
    if (port) link.plug(port)
    else link.close(new BusError(String(code), String(message)))
  })
  return (link) => {
    const cancel = coreOf().clock.after(ADOPTION_MS, () => {
      waiting = undefined
      link.close(
        new BusError('FORBIDDEN', 'No page has adopted this Web Worker. Call connect().adopt(worker, grant) there.'),
      )
    })
    waiting = { link, cancel }
    post(scope, { knock: ++knock })
  }
}
