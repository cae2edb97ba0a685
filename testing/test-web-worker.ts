import { attempt, noop, soon } from '../shared/base/async.js'
import { messageOf } from '../shared/base/bus-error.js'
import type { ClockOptions } from '../shared/base/clock.js'
import type { MessageTarget } from '../shared/peer/page/adoption.js'
import type { PagePeer } from '../shared/peer/page/page-peer.js'
import type { WebWorker } from '../shared/peer/page/spawned.js'
import { WebWorkerPeer } from '../shared/peer/page/web-worker-peer.js'
import { sever } from './sever.js'

/** Stands for a Web Worker's script. It runs once for each worker, and is given that worker's `connect`. */
export type TestWebEntry = (connect: () => PagePeer) => unknown

/** One end of the channel between a page and its Web Worker. */
class End implements MessageTarget {
  other: End | undefined
  private readonly listeners = new Map<(event: never) => void, string>()

  postMessage(data: unknown, ports: never): void {
    soon(() => this.other?.dispatch('message', { data, ports }))
  }

  addEventListener(type: string, listener: (event: never) => void): void {
    this.listeners.set(listener, type)
  }

  removeEventListener(_type: string, listener: (event: never) => void): void {
    this.listeners.delete(listener)
  }

  dispatch(type: string, event: object): void {
    for (const [listener, wanted] of [...this.listeners]) if (wanted === type) listener(event as never)
  }
}

/** A Web Worker, in memory. */
export class TestWebWorker extends End implements WebWorker {
  private readonly scope = new End()
  private peer: WebWorkerPeer | undefined

  constructor(entry: TestWebEntry, clock: ClockOptions | undefined) {
    super()
    this.other = this.scope
    this.scope.other = this
    const connect = (): PagePeer => {
      this.peer ??= new WebWorkerPeer({ scope: this.scope, close: () => this.terminate(), clock })
      return this.peer
    }
    const fail = (error: unknown): void =>
      this.peer ? this.peer.reportUncaught(error) : this.dispatch('error', { message: `Uncaught ${messageOf(error)}` })
    soon(() => this.other && attempt(() => entry(connect), noop, fail))
  }

  terminate(): void {
    if (!this.other) return
    this.other = this.scope.other = undefined
    if (!this.peer) return
    // One that has ended neither connects again nor lives to complain.
    this.peer.endpoint.uplink.redirect({ dial: noop, mutes: () => true, onClose: () => this.peer?.supervision.close() })
    sever(this.peer.endpoint.links, 'This Web Worker has ended.')
  }
}
