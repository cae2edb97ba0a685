import { byLink, sendOnLink } from '../../rpc/incoming/broadcast.js'
import type { IncomingRequest } from '../../rpc/incoming/request.js'
import type { Packed } from '../../values/pack.js'

/** The subscribers to one event, or to one of its keys. Events far outnumber changes, so it keeps them sorted by link. */
export class Audience {
  readonly requests = new Set<IncomingRequest>()
  private groups: IncomingRequest[][] | undefined

  get size(): number {
    return this.requests.size
  }

  add(request: IncomingRequest): void {
    this.requests.add(request)
    this.groups = undefined
  }

  delete(request: IncomingRequest): void {
    this.requests.delete(request)
    this.groups = undefined
  }

  /** For a value that nothing else will send. */
  sendOnce(value: Packed): void {
    this.groups ??= [...byLink(this.requests).values()]
    for (const group of this.groups) sendOnLink(group, value, undefined, undefined, true)
  }
}
