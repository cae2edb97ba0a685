import { type Frame, ORDER } from './frames.js'
import type { Link } from './link.js'
import type { Route, RouteEnd } from './route-order.js'

/**
 * A link's part in its document's `RouteOrder`: it takes the turn before it sends, and marks where it gave it up.
 *
 * A page's first requests wait for the host's welcome before they reach the link. They take the turn as they are made,
 * and the frames that say so are held back, to leave in their places among those requests.
 */
export class OrderedLink {
  private readonly route: Route
  private hasTurn = false
  private marks = 0
  /** Each goes before the requests of a higher order. */
  private heldBack: { readonly order: number; readonly frame: Frame }[] | undefined
  private lastOrder = 0

  /** With `isPage`, a mark passes flow control, since a page that waits in `sendSync` can take no credit. */
  constructor(
    private readonly link: Link,
    join: (end: RouteEnd) => Route,
    private readonly isPage: boolean,
  ) {
    this.route = join({ mark: () => this.mark(), flush: () => this.release(Infinity) })
    link.route = this.route
    this.listen()
  }

  /** A request has begun to wait for the welcome. */
  hold(order: number): void {
    if (order <= this.lastOrder) return
    this.heldBack ??= []
    this.take()
    this.lastOrder = order
  }

  /** The request of this order is about to go on. With `Infinity`, all have. */
  release(order: number): void {
    const { heldBack, link } = this
    if (!heldBack) return
    while (heldBack[0] && heldBack[0].order < order) link.send(heldBack.shift()?.frame as Frame)
    if (order !== Infinity) return
    this.heldBack = undefined
    this.flush()
    this.listen()
  }

  private readonly take = (): void => {
    this.link.queue.beforeNext = undefined
    if (this.hasTurn) return
    this.hasTurn = true
    const after = this.route.take()
    if (after) this.send([ORDER, after[1], after[0]])
  }

  private mark(): number {
    this.send([ORDER, ++this.marks])
    this.hasTurn = false
    this.flush()
    this.listen()
    return this.marks
  }

  private send(frame: Frame): void {
    if (this.heldBack) this.heldBack.push({ order: this.lastOrder, frame })
    else this.link.send(frame)
  }

  private flush(): void {
    if (this.isPage) this.link.queue.flush()
    this.link.outbox.flush()
  }

  private listen(): void {
    if (!this.hasTurn && !this.heldBack) this.link.queue.beforeNext = this.take
  }
}
