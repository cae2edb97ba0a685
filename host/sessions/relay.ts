import * as z from 'zod'
import { type Deferred, deferred, soon } from '../../shared/base/async.js'
import { BusError, messageOf, ProtocolError, quote } from '../../shared/base/bus-error.js'
import { entryOf } from '../../shared/base/collections.js'
import { isReserved } from '../../shared/contract/address.js'
import { parse } from '../../shared/contract/schema.js'
import type { CallOptions } from '../../shared/contract/types.js'
import type { Endpoint } from '../../shared/peer/endpoint.js'
import { createPageEndpoint } from '../../shared/peer/page/page-peer.js'
import type { ServerFrame } from '../../shared/protocol/frames.js'
import { CALL, CHUNK, CREDIT, ITEM, PROGRESS, READY, SEND } from '../../shared/protocol/frames.js'
import { MAIN } from '../../shared/protocol/identity.js'
import type { Link } from '../../shared/protocol/link.js'
import type { IncomingRequest } from '../../shared/rpc/incoming/request.js'
import type { Binding } from '../../shared/rpc/incoming/server.js'
import type { RequestLedger } from '../../shared/rpc/outgoing/ledger.js'
import type { RequestSpec } from '../../shared/rpc/outgoing/request.js'
import { OutgoingRequest } from '../../shared/rpc/outgoing/request.js'
import { codeOf } from '../../shared/values/failure.js'
import type { Packed } from '../../shared/values/pack.js'
import { Name, Priority } from '../state/page-params.js'
import type { Platform } from '../state/platform.js'
import type { PeerSession } from '../state/records.js'
import type { Sessions } from './sessions.js'

// A page that is unloading has no time to be given a direct link or a pool's slot, so it hands its calls to the host.
// A proxy makes them: a peer that runs in main and joins the page's window like another page. Its calls thus have the
// window's name, grant, context and limits, and take the usual way. The page sends each call by one way only, so none
// runs twice. If the page lives on, it gets the replies.

const Destination = z.object({
  address: Name.refine((address) => !isReserved(address), 'This address belongs to the bus'),
  target: Name.optional(),
  priority: Priority,
})

interface RelayDeps {
  readonly sessions: Pick<Sessions, 'on' | 'admit'>
  readonly platform: Pick<Platform, 'createChannel' | 'clock'>
}

interface PageProxy {
  readonly endpoint: Endpoint
  readonly session: PeerSession
  calls: number
}

/** One call, made by a proxy. Its replies pass through still packed, so main needs none of their types. */
class RelayedCall extends OutgoingRequest {
  readonly over: Deferred<void> = deferred()
  private isLeavingInChunks = false

  constructor(
    ledger: RequestLedger,
    spec: RequestSpec,
    options: CallOptions,
    private readonly origin: IncomingRequest,
  ) {
    super(ledger, spec, options, true)
    origin.onCredit = (items, bytes): void => this.link?.send([CREDIT, this.id, items, bytes])
  }

  /** A page that has gone leaves its call running, for `limits.timeoutMs` at most. Any other end of it ends the call. */
  onOriginEnded(): void {
    if (this.ended) return
    const { signal, env } = this.origin
    const abort = (): void => this.abort(signal.reason)
    if (codeOf(signal.reason) !== 'PEER_GONE' || this.isLeavingInChunks) return abort()
    void this.over.promise.then(env.clock.after(env.limits.timeoutMs, abort))
  }

  override receive(frame: ServerFrame): void {
    // The page trusts what main sends, so it must be told that this is another page's word.
    if (!this.link?.trusted) this.origin.send([READY, this.origin.id])
    super.receive(frame)
  }

  protected onFrame(link: Link, frame: ServerFrame): void {
    const { origin } = this
    if (frame[0] === PROGRESS) return origin.send([PROGRESS, origin.id, link.admit(frame[2], 'progress')])
    // It names versions for mirrors, and a page that is unloading waits for none.
    if (frame[0] === ITEM && Array.isArray(frame[3])) return
    if (frame[0] !== CHUNK) throw new ProtocolError('a frame that no call takes')
    this.isLeavingInChunks = true
    if (origin.ended) this.onOriginEnded()
    else origin.send([CHUNK, origin.id, frame[2], frame[3], frame[4]])
  }

  protected onResult(link: Link, value: Packed): void {
    this.origin.passOn(link.admit(value, 'result'))
    this.finish()
    this.over.resolve()
  }

  protected onFailure(error: unknown): void {
    const { env, link, ended, signal } = this.origin
    if (ended && codeOf(signal.reason) === 'PEER_GONE') {
      env.report.warn(
        `${this.label}, which ${quote(link.remote.name)} called as it closed, failed: ${messageOf(error)}`,
      )
    }
    this.origin.fail(error as object)
    this.over.resolve()
  }
}

/** Answers at `$relay`. */
export class Relay implements Binding {
  readonly ready = true
  /** By page. A proxy lives while it has a call. */
  private readonly proxies = new Map<PeerSession, PageProxy>()

  constructor(private readonly deps: RelayDeps) {}

  /** The grant is checked where the call arrives, as for any other. */
  refusalOf({ link, kind }: IncomingRequest): BusError | undefined {
    if (link.remote.kind === 'window' && (kind === CALL || kind === SEND)) return undefined
    return new BusError('FORBIDDEN', 'This address belongs to the bus.')
  }

  handle(request: IncomingRequest): Promise<void> {
    const { kind, method, value, extra: { relay, uri, progress, unparsed, job } = {} } = request
    const destination = parse(Destination, relay, 'BAD_PARAMS', `Bad destination for ${method}`, 'options')
    const { address, target, priority } = destination as z.output<typeof Destination>
    const page = this.deps.sessions.on(request.link) as PeerSession
    const proxy = entryOf(this.proxies, page, () => this.open(page))
    const { ledger, router: route } = proxy.endpoint
    const spec = { kind, address, method, value, target, route, extra: { uri, progress, unparsed, job } }
    const call = new RelayedCall(ledger, spec, { priority, timeoutMs: request.remainingMs() }, request)
    proxy.calls++
    call.start()
    request.onEnd(() => call.onOriginEnded())
    return call.over.promise.then(() => {
      if (--proxy.calls === 0) proxy.session.link.close(proxy.session.link.gone('has made its last call'))
    })
  }

  private open(page: PeerSession): PageProxy {
    const { sessions, platform } = this.deps
    // Both ends are in main, so the page's own latency in a test doesn't apply.
    const [near, far] = platform.createChannel(MAIN.name, MAIN.name)
    const onClose = (): void => void this.proxies.delete(page)
    const session = sessions.admit(page.group, far, { origin: page.info.origin, isProxy: true, onClose })
    const dial = (link: Link): void => {
      const { closed } = session.link
      if (closed) soon(() => link.close(closed))
      else link.plug(near)
    }
    return { endpoint: createPageEndpoint(dial, platform.clock), session, calls: 0 }
  }
}
