import type { IpcMainEvent, WebContents, WebFrameMain } from 'electron'
import type { Hello } from '../../shared/peer/page/handshake.js'
import { PROTOCOL_VERSION } from '../../shared/protocol/frames.js'
import type { Link } from '../../shared/protocol/link.js'
import { OrderedLink } from '../../shared/protocol/ordered-link.js'
import { IPC_ROUTE, RouteOrder } from '../../shared/protocol/route-order.js'

export type Location = Pick<Hello, 'origin' | 'url'>

/** A document's last messages can arrive after its links have closed and its successor has said hello. */
const KEPT_AFTER_LEAVING = 32

/** One document in a frame, from its first hello. It is known whether or not the host let it in. */
export class PageDocument {
  readonly order: RouteOrder
  readonly isTop: boolean
  /** Weak, so that a document that has left keeps nothing of its connection. */
  latestLink: WeakRef<Link> | undefined
  private readonly processId: number
  private readonly routingId: number

  /** `locations` are where main saw it, and where it says that it is. Both must be allowed. */
  constructor(
    readonly id: string,
    readonly contents: WebContents,
    readonly frame: WebFrameMain,
    readonly locations: readonly Location[],
  ) {
    this.order = new RouteOrder((text) => console.warn(`portbus: ${locations[0]?.url}: ${text}`))
    this.isTop = frame.parent === null
    this.processId = frame.processId
    this.routingId = frame.routingId
  }

  /** Its latest link to a host, which may have closed. */
  get link(): Link | undefined {
    return this.latestLink?.deref()
  }

  /** Whether what is sent to its frame now will reach it, as far as main can tell. */
  get isPresent(): boolean {
    const { frame } = this
    if (!this.order.hasLinks || frame.isDestroyed()) return false
    return frame.routingId === this.routingId && frame.processId === this.processId
  }
}

/** The documents of every window that have a Portbus preload. */
export class Documents {
  private readonly byContents = new WeakMap<WebContents, Map<string, PageDocument>>()
  private readonly byFrame = new WeakMap<WebFrameMain, PageDocument>()

  constructor(
    private readonly loadedUrls: { of(contents: WebContents, frame: WebFrameMain, claimed: string): string },
  ) {}

  get(contents: WebContents, id: string): PageDocument | undefined {
    return this.byContents.get(contents)?.get(id)
  }

  latestIn(frame: WebFrameMain): PageDocument | undefined {
    return this.byFrame.get(frame)
  }

  /** Takes note of a hello. `link` is what the host made of its port, if it let the document in. */
  greet(event: IpcMainEvent, given: unknown, link: Link | undefined): PageDocument | undefined {
    const hello = given as Partial<Hello> | null
    const route = hello?.route
    if (hello?.version !== PROTOCOL_VERSION || typeof route !== 'number' || !(route >= IPC_ROUTE)) return undefined
    const document = this.get(event.sender, String(hello.document)) ?? this.add(event, hello)
    if (!document) return undefined
    if (link && route > IPC_ROUTE) new OrderedLink(link, (end) => document.order.add(route, end), false)
    else document.order.skipTo(route)
    if (link) document.latestLink = new WeakRef(link)
    return document
  }

  private add({ sender, senderFrame: frame }: IpcMainEvent, hello: Partial<Hello>): PageDocument | undefined {
    // After a crash, Electron goes on calling the main frame detached, whatever it loads next.
    if (!frame || (frame.detached && frame !== sender.mainFrame)) return undefined
    const { origin } = frame
    const url = String(hello.url)
    const isFile = origin === 'file://'
    const seen = { origin, url: isFile ? this.loadedUrls.of(sender, frame, url) : frame.url }
    // With the `grantFileProtocolExtraPrivileges` fuse off, a file: page sees its own origin as "null".
    const claimed = {
      origin: isFile && hello.origin === 'null' && url.startsWith('file:') ? origin : String(hello.origin),
      url,
    }
    const document = new PageDocument(String(hello.document), sender, frame, [seen, claimed])
    const known = this.byContents.get(sender) ?? new Map<string, PageDocument>()
    this.byContents.set(sender, known.set(document.id, document))
    this.byFrame.set(frame, document)
    const left = [...known.values()].filter((each) => each.frame.isDestroyed() || this.byFrame.get(each.frame) !== each)
    for (const { id } of left.slice(0, -KEPT_AFTER_LEAVING)) known.delete(id)
    return document
  }
}
