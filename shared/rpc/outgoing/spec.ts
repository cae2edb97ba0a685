import type { BusError } from '../../base/bus-error.js'
import type { Address } from '../../contract/address.js'
import type { CallDefaults, Member } from '../../contract/contract.js'
import type { Fields } from '../../contract/schema/cut.js'
import type { Schema } from '../../contract/schema/standard.js'
import type { Extra, FAILURE, RESULT } from '../../protocol/frames.js'
import { PUBLISH } from '../../protocol/frames.js'
import type { Link } from '../../protocol/link.js'
import type { ContextCell } from '../context/cell.js'
import type { ExchangeFacts, Observer, OutgoingSpan } from '../hooks/hooks.js'
import { payloadSchemasOf } from '../hooks/hooks.js'
import type { Scope } from './scope.js'

/** What to ask, and of whom. */
export interface SpecOf<Request> extends ExchangeFacts {
  readonly route: RouteOf<Request>
  /** The namespace in the caller's letter case, for messages. */
  readonly spelled?: string
  readonly extra?: Extra
  /** The name of the peer to go to. */
  readonly target?: string
  /** The target is known to have existed, so its absence means that it has gone. */
  readonly targetExisted?: boolean
  readonly member?: Member
  /** The schema of a typed topic. */
  readonly data?: Schema
  readonly defaults?: CallDefaults
  readonly scope?: Scope
  readonly context?: CarriedContext
  /** For a mirror: makes what it shows from its last value, once nobody serves it and nobody is expected to. */
  readonly whenAbandoned?: (value: unknown, reason: BusError) => Promise<unknown>
}

/** A context that main or a utility process states or forwards. */
export interface CarriedContext {
  readonly cell: ContextCell
  /** What an `OPEN` on `link` says to name it. A page that serves gets only `fields`, and without them nothing. */
  tokenOn(link: Link, address: Address, fields: Fields | undefined): Extra['context']
}

/** How a request finds its link: through the directory, on a link that is known, or in a process of its own. */
export interface RouteOf<Request> {
  /** Takes the request as far as it can go now. It calls `sendOn` or `fail`, at once or later. */
  advance(request: Request): void
  /** The request no longer waits for this route. */
  forget?(request: Request): void
  /** For a timeout's message: why the request had not been sent, or needed longer than it seems. */
  explainDelay?(request: Request): string | undefined
}

/** What one attempt holds on its way to a handler: a place in a pool's queue, or a process. */
export interface Reservation {
  /** The name of the pool whose queue it is in. */
  readonly provider?: string
  /** When a call that this peer queued ahead of it last got a slot. */
  readonly movedAt?: number
  /** The pool's slot that it has been given. */
  readonly slot?: number
  /** The attempt is over. `answer` is the frame that ended it, if one did. */
  release(answer?: typeof RESULT | typeof FAILURE, error?: unknown): void
  /** Returns whether it deals with the loss of the link itself. */
  onLost?(reason: BusError, unstarted: boolean): boolean
}

/** Shows an attempt to the observer. */
export function observeCall(
  observer: Observer,
  spec: Omit<SpecOf<never>, 'route'>,
  previous?: OutgoingSpan,
): OutgoingSpan | undefined {
  const { kind, member, data } = spec
  return observer.calling(
    spec,
    () => (kind === PUBLISH ? { input: data } : member && payloadSchemasOf(member)),
    previous,
  )
}
