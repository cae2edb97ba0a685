import { BusError } from '../../base/bus-error.js'
import { entryOf } from '../../base/collections.js'
import type { Control, ParamsOf, Provider } from '../../protocol/control.js'
import { CALL, FAILURE, type RESULT } from '../../protocol/frames.js'
import type { Link } from '../../protocol/link.js'
import type { RequestLedger } from '../../rpc/outgoing/ledger.js'
import type { OutgoingRequest } from '../../rpc/outgoing/request.js'
import type { SlotGate } from '../../rpc/outgoing/router.js'
import type { Reservation } from '../../rpc/outgoing/spec.js'
import { sizeOf } from '../../values/pack.js'
import type { PoolHostOps, PoolPeerOps, Slot } from './operations.js'

/** A call that is sent ahead may have to be sent again, so only a small one is. */
const MAX_PREFETCH_BYTES = 64 * 1024

/** This peer's calls of one priority in one pool's queue. They get their slots in order. */
interface Lane {
  waiting: number
  /** When the last of them got its slot. */
  movedAt: number
}

/**
 * One request's place in a pool's queue, and then its slot.
 *
 * While it waits, the host may name the slot that it is likely to get. The call is then prefetched: sent to that worker,
 * which holds it, runs it if the host grants that very slot, and refuses it once the host grants a later one. The
 * slot's number thus settles whether it has started, and the host's answer to `queue` tells the caller which it was.
 */
class Ticket implements Reservation {
  granted: Slot | undefined
  /** `loss` is why the link that it was prefetched on has closed. */
  prefetched: { readonly slot: Slot; loss?: BusError } | undefined

  constructor(
    readonly request: OutgoingRequest,
    readonly provider: string,
    private readonly lane: Lane,
    private readonly onRelease: (tellsHost: boolean) => void,
  ) {}

  get slot(): number | undefined {
    return this.granted?.slot
  }

  get movedAt(): number {
    return this.lane.movedAt
  }

  /** A worker frees a slot that was used. But it may fail a prefetched call, which then is still in the queue. */
  release(answer?: typeof RESULT | typeof FAILURE): void {
    this.onRelease(answer === undefined || (answer === FAILURE && this.prefetched !== undefined))
  }

  onLost(reason: BusError, unstarted: boolean): boolean {
    if (!this.prefetched) return false
    this.prefetched = unstarted ? undefined : { ...this.prefetched, loss: reason }
    return true
  }

  grant(slot: Slot, now: number): void {
    const { request, prefetched } = this
    request.followQueue()
    this.lane.movedAt = now
    this.granted = slot
    this.prefetched = undefined
    if (prefetched?.slot.slot !== slot.slot) {
      request.recall()
      request.state = 'resolving'
      request.advance()
    }
    // A prefetched call that got its slot may have run before its link closed, so it must not go again.
    else if (prefetched.loss) request.fail(prefetched.loss)
    else request.markSent()
  }
}

/** A caller's side of the pools' queues: each call gets a slot from the host, and then goes to that process directly. */
export class PoolClient implements SlotGate {
  /** Those that have yet to get their slot, by number. */
  private readonly tickets = new Map<number, Ticket>()
  private readonly lanes = new Map<string, Lane>()

  constructor(
    private readonly ledger: RequestLedger,
    private readonly host: Control<PoolHostOps>,
    private readonly links: { to(peer: string): Link | undefined },
  ) {}

  peerFor(request: OutgoingRequest, { queued, peers, names }: Provider): string | undefined {
    const ticket = request.reservation as Ticket | undefined
    if (ticket?.prefetched) {
      // A prefetched call may already be running in the worker, so re-routing it could run it twice.
      if (!queued) request.fail(new BusError('PEER_GONE', `The pool that served ${request.label} has stopped.`))
      return undefined
    }
    if (queued && ticket && (!ticket.granted || peers.includes(ticket.granted.peer))) return ticket.granted?.peer
    request.reservation = undefined
    request.state = 'resolving'
    ticket?.release()
    if (!queued) return peers[0]
    this.join(request, names[0] as string)
    return undefined
  }

  /** Sends a queued call ahead to the worker, which spares the pool a trip to the caller between two calls. */
  prefetch({ ticket: number, slot }: ParamsOf<PoolPeerOps['prefetchSlot']>): void {
    const ticket = this.tickets.get(number)
    const link = this.links.to(slot.peer)
    if (!ticket || !link || link.local || !this.ledger.hasRoomOn(link, 'maxCalls')) return
    const { request } = ticket
    if (request.link || request.kind !== CALL || request.isObserved) return
    if (sizeOf(request.spec.value) > MAX_PREFETCH_BYTES) return
    ticket.prefetched = { slot }
    request.followQueue()
    request.sendAhead(link, slot.slot)
  }

  private join(request: OutgoingRequest, target: string): void {
    const number = this.ledger.nextOrder()
    const priority = Number(request.options.priority) || 0
    const key = `${priority} ${target}`
    const lane = entryOf(this.lanes, key, () => ({ waiting: 0, movedAt: -Infinity }))
    const leaveLane = (): boolean => {
      const wasWaiting = this.tickets.delete(number)
      if (wasWaiting && --lane.waiting === 0) this.lanes.delete(key)
      return wasWaiting
    }
    lane.waiting++
    let isQueued = true
    const ticket = new Ticket(request, target, lane, (tellsHost) => {
      leaveLane()
      if (tellsHost && isQueued) this.host.tell('leave', { ticket: number })
    })
    this.tickets.set(number, ticket)
    request.reservation = ticket
    request.state = 'queued'
    this.host
      .ask('queue', { ticket: number, address: request.address, method: request.spec.method, priority, target })
      .then(
        (slot) => leaveLane() && ticket.grant(slot, this.ledger.env.clock.now()),
        (error) => {
          isQueued = false
          if (this.tickets.has(number)) request.fail(error)
        },
      )
  }
}
