import type { BusError } from '../../base/bus-error.js'
import type { Kind } from '../../protocol/frames.js'

/** An open request, as its scope sees it. */
export interface ScopedRequest {
  readonly kind: Kind
  /** Its scope has ended. */
  endWithScope(reason: BusError): void
}

/** The requests that were opened on behalf of one owner, such as a service, and that end with it. */
export class Scope {
  private readonly open = new Set<ScopedRequest>()
  private closed: { readonly reason: BusError; readonly spares: (kind: Kind) => boolean } | undefined

  /** In the clock's time. Nothing in it may take longer. */
  get dueAt(): number {
    return Infinity
  }

  get requests(): ScopedRequest[] {
    return [...this.open]
  }

  /** Ends the request at once if the scope has closed. */
  add(request: ScopedRequest): void {
    const { closed } = this
    if (!closed) this.open.add(request)
    else if (!closed.spares(request.kind)) request.endWithScope(closed.reason)
  }

  delete(request: ScopedRequest): void {
    this.open.delete(request)
  }

  /** Ends what is open and what is opened later, but for the kinds that it `spares`. */
  close(reason: BusError, spares: (kind: Kind) => boolean = (): boolean => false): void {
    this.closed = { reason, spares }
    for (const request of this.requests) if (!spares(request.kind)) request.endWithScope(reason)
  }
}
