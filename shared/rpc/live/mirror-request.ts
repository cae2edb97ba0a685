import { type BusError, ProtocolError } from '../../base/bus-error.js'
import { entryOf, isObject, leaveGroup } from '../../base/collections.js'
import { type CallerFrame, INPUT, ITEM, READY, type ServerFrame } from '../../protocol/frames.js'
import type { Link } from '../../protocol/link.js'
import { codeOf } from '../../values/failure.js'
import type { Packed } from '../../values/pack.js'
import type { RequestLedger } from '../outgoing/ledger.js'
import { isRefusal } from '../outgoing/replies.js'
import { OutgoingRequest, type RequestSpec } from '../outgoing/request.js'
import type { Router } from '../outgoing/router.js'

export interface MirrorRequestOwner {
  onAccepted(): void
  onUpdate(link: Link, value: Packed, header: unknown): void
  /** The owner has gone, and is looked for. */
  onLost(): void
  /** The host expects no other. */
  onAbandoned(reason: BusError): void
  onFailure(error: unknown): void
}

/** An owner that keeps going away before it has sent a value is given up on, until the directory changes. */
const MAX_LOSSES = 8

/**
 * A mirror's exchange with its owner. It outlives failures: after one it is `backoff`, with no timer, until the
 * directory has news of its address or the mirror advances it. Only `close` ends it.
 */
export class MirrorRequest extends OutgoingRequest {
  /** Its listeners and reads that no service, call or query will end. Only those can be leaks. */
  unscopedUsers = 0
  private losses = 0
  private wasServed = false
  /** The last failure came from an owner, which would answer the same if it were only woken. */
  private wasTurnedDown = false
  /** The owner takes input only once it has accepted the exchange. */
  private isAccepted = false
  private unsentSync: number | undefined

  constructor(
    ledger: RequestLedger,
    private readonly router: Router,
    spec: RequestSpec,
    readonly owner: MirrorRequestOwner,
  ) {
    super(ledger, spec, {}, false)
  }

  override start(): void {
    entryOf(this.router.watchers, this.address, () => new Set()).add(this)
    super.start()
  }

  override advance(): void {
    const { router } = this
    // Waking an idle worker to be refused again would restart it after every `idleMs`.
    if (this.link || (this.wasTurnedDown && this.isOwnerDown)) return router.forget(this)
    this.wasTurnedDown = false
    this.state = 'resolving'
    const provider = router.locate(this, false)
    if (!provider) return
    const { peers } = provider
    // A pool gives jobs to its first process last.
    const link = router.linkTo(peers[this.spec.extra?.job ? 0 : this.order % peers.length] as string, this)
    this.isAccepted = false
    if (link) this.sendOn(link)
  }

  /** Tries again for a reason of this peer's own, and so wakes an owner that sleeps. */
  askAgain(): void {
    this.wasTurnedDown = false
    this.advance()
  }

  /** The serving end reports on a subscription. */
  override observe(): void {}

  /** Sends a frame of this exchange, whose second field it fills in. */
  reply(frame: CallerFrame): void {
    frame[1] = this.id
    this.link?.send(frame)
  }

  sync(token: number): void {
    const canSend = this.link && this.isAccepted
    this.unsentSync = canSend ? undefined : token
    if (canSend) this.reply([INPUT, 0, token])
  }

  close(): void {
    if (this.ended) return
    this.recall()
    this.finish()
  }

  override unroutable(error: BusError): void {
    const isAbsent = error.code === 'PEER_GONE' || error.code === 'METHOD_NOT_FOUND'
    const hasHostStopped = isObject(error.data) && error.data.hostStopped === true
    // The host has just answered, so the directory is current.
    this.stale = false
    if (!this.wasServed || !isAbsent || hasHostStopped) return this.giveWay(error)
    this.rest()
    this.owner.onAbandoned(error)
  }

  override disconnected(reason: BusError): void {
    if (reason.code !== 'PEER_GONE' || !this.wasServed) return this.giveWay(reason)
    this.rest()
    this.owner.onLost()
  }

  override fail(error: unknown): void {
    if (this.ended) return
    this.wasTurnedDown = codeOf(error) !== 'PEER_GONE' || isRefusal(error)
    if (this.wasTurnedDown || ++this.losses > MAX_LOSSES) return this.giveWay(error)
    this.reroutes = 0
    this.reroute(error as BusError)
  }

  /** Leaves the owner, and reports `error`. */
  giveWay(error: unknown): void {
    this.losses = 0
    this.rest()
    this.owner.onFailure(error)
  }

  protected override reroute(reason: BusError): void {
    this.owner.onLost()
    if (!this.ended) super.reroute(reason)
  }

  protected override finish(): void {
    super.finish()
    leaveGroup(this.router.watchers, this.address, this)
  }

  protected onFrame(link: Link, frame: ServerFrame): void {
    if (frame[0] === READY) {
      this.isAccepted = true
      if (this.unsentSync !== undefined) this.sync(this.unsentSync)
      return this.owner.onAccepted()
    }
    if (frame[0] !== ITEM) throw new ProtocolError('a frame that no live value takes')
    this.wasServed = true
    this.losses = this.reroutes = 0
    this.owner.onUpdate(link, frame[2], frame[3])
  }

  protected onResult(link: Link): void {
    this.fail(link.gone(`no longer serves ${this.label}`))
  }

  protected onFailure(error: unknown): void {
    this.owner.onFailure(error)
  }

  private get isOwnerDown(): boolean {
    const { address, router, target } = this
    const owners = router.directory.get(address)?.filter(({ names }) => target === undefined || names.includes(target))
    return owners?.length === 1 && owners[0]?.peers.length === 0
  }

  private rest(): void {
    this.recall()
    this.router.forget(this)
    this.state = 'backoff'
  }
}
