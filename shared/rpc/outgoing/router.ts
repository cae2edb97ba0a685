import type { BusError } from '../../base/bus-error.js'
import type { Address } from '../../contract/address.js'
import type { Core } from '../../peer/core.js'
import type { DirectoryChanges, Provider } from '../../protocol/control.js'
import { type Load, noLoad } from '../../protocol/frames.js'
import { MAIN } from '../../protocol/identity.js'
import type { Link } from '../../protocol/link.js'
import { Lines } from './call-order.js'
import { Exchange } from './request.js'
import type { Routed } from './routed.js'
import type { Subscription } from './subscription.js'

const NOBODY: readonly Provider[] = []

/**
 * Finds the link for an address, from this peer's copy of the directory. Whatever can't go at once waits here in the
 * order that it was made, and the host is asked why: so every refusal is worded in one place, from current facts.
 */
export class Router {
  readonly directory = new Map<Address, readonly Provider[]>()
  /** The links to call on, by peer id. */
  readonly links = new Map<string, Link>()
  readonly waiting = new Set<Routed>()
  /** What has a place in a pool's queue, by ticket. */
  readonly queued = new Map<number, Exchange>()
  readonly subscriptions = new Map<Address, Set<Subscription>>()
  readonly load: Load = noLoad()
  /** The part of it that counts against a link, so that one silent peer can't use up what is meant for all. */
  readonly onLinks: Load = noLoad()
  private readonly lines: Lines
  /** Those whose answer from the host is on its way, and already out of date. */
  private readonly mustAskAgain = new WeakSet<Routed>()
  private readonly opening = new Set<string>()
  private lastOrder = 0

  constructor(private readonly core: Core) {
    this.lines = new Lines(core)
  }

  nextOrder(): number {
    return ++this.lastOrder
  }

  update(changes: DirectoryChanges): void {
    for (const [address, providers] of changes) {
      if (providers.length > 0) this.directory.set(address, providers)
      else this.directory.delete(address)
      for (const subscription of this.subscriptions.get(address) ?? []) this.waiting.add(subscription)
    }
    if (this.waiting.size > 0) this.reconsider(changes)
    this.retry()
  }

  retry(): void {
    if (this.waiting.size === 0) return
    for (const routed of [...this.waiting].sort((a, b) => a.order - b.order))
      if (this.waiting.has(routed)) routed.route()
  }

  unpark(routed: Routed): void {
    if (this.waiting.size > 0 && this.waiting.delete(routed)) this.lines.leave(routed)
  }

  /** The provider to go to now. Without one, `routed` waits. */
  locate(routed: Routed, preferLocal: boolean): Provider | undefined {
    const { uplink, server, self } = this.core
    if (!uplink.welcomed) {
      this.waiting.add(routed)
      uplink.link()
      return undefined
    }
    const { target, address } = routed
    const entry = this.directory.get(address) ?? NOBODY
    const providers = target === undefined ? entry : entry.filter(({ names }) => names.includes(target))
    const provider = providers.length === 1 ? providers[0] : undefined
    if (provider) {
      routed.seenProvider = true
      routed.learn(provider)
    }
    const local = server.bindings.get(address)
    const isOwn = target === undefined ? providers.length <= 1 : target === self.name
    if (local?.ready && isOwn && (preferLocal || !provider?.queued)) {
      const own = { names: [self.name], peers: [self.id], queued: false, members: local.members }
      routed.learn(own)
      return this.inTurn(routed, own)
    }
    if (provider && !routed.stale && provider.peers.length > 0) {
      return this.inTurn(routed, provider)
    }
    // A pool's queue takes calls while its processes are still to come.
    if (provider?.queued && !routed.stale && preferLocal) return this.inTurn(routed, provider)
    this.waiting.add(routed)
    if (routed.askedAbout === entry) return undefined
    this.lines.joinAsking(routed, provider?.names[0] ?? target ?? MAIN.name)
    this.ask(routed, entry)
    return undefined
  }

  /** The link to a peer. Without one, `routed` waits while the host brokers it. */
  linkTo(peer: string, routed: Routed): Link | undefined {
    const link = peer === this.core.self.id ? this.core.loopback : this.links.get(peer)
    if (link) return link
    routed.awaitedLink = peer
    this.waiting.add(routed)
    if (!this.opening.has(peer)) void this.open(peer)
    return undefined
  }

  /** Fails what is open on `link` for an address that the other end may no longer serve. */
  abandon(link: Link, address: Address, reason: BusError): void {
    for (const exchange of link.outgoing.values()) {
      if (exchange instanceof Exchange && exchange.address === address) exchange.fail(reason)
    }
    for (const subscription of [...(this.subscriptions.get(address) ?? [])])
      if (subscription.uses(link)) subscription.fail(reason)
  }

  /** The host is gone. */
  reset(reason: BusError): void {
    const subscriptions = [...this.subscriptions.values()].flatMap((group) => [...group])
    this.directory.clear()
    this.links.clear()
    for (const routed of [...this.waiting, ...subscriptions]) routed.disconnected(reason)
  }

  private inTurn(routed: Routed, provider: Provider): Provider | undefined {
    routed.askedAbout = undefined
    if (!this.lines.holds(routed, provider.names[0] as string)) return provider
    this.waiting.add(routed)
    return undefined
  }

  /** Where one service has come up, its neighbours may be right behind. The first that waits for one asks again. */
  private reconsider(changes: DirectoryChanges): void {
    for (const { names, peers } of changes.flatMap(([, providers]) => providers)) {
      if (peers.length === 0) continue
      let first: Routed | undefined
      for (const routed of this.waiting) {
        const { askedAbout, address, order } = routed
        const isNeighbour = askedAbout === this.directory.get(address) && askedAbout?.[0]?.names[0] === names[0]
        if (isNeighbour && order < (first?.order ?? Infinity)) first = routed
      }
      if (first && this.lines.has(first)) this.mustAskAgain.add(first)
      else if (first) first.askedAbout = undefined
    }
  }

  private ask(routed: Routed, entry: readonly Provider[]): void {
    routed.askedAbout = entry
    const { address, target, seenProvider: seen } = routed
    const { method, spelled } = routed.request
    const isCurrent = (): boolean => routed.askedAbout === entry && this.waiting.has(routed)
    this.core.uplink.ask('resolve', { address, method, spelled, target, seen }).then(
      () => {
        if (!isCurrent()) return
        routed.stale = false
        if (this.mustAskAgain.delete(routed)) routed.askedAbout = undefined
        else this.lines.leave(routed)
        routed.route()
      },
      (error: BusError) => {
        if (!isCurrent()) return
        this.lines.leave(routed)
        routed.refused(error)
      },
    )
  }

  private async open(peer: string): Promise<void> {
    const { core } = this
    this.opening.add(peer)
    try {
      const hostLink = core.uplink.link()
      const { port, peer: remote } = await core.uplink.ask('link', { peer })
      const raw = hostLink.takePort(port)
      const link = core.addLink({ remote, onClose: () => this.links.delete(peer) })
      this.links.set(peer, link)
      link.plug(raw)
    } catch (error) {
      // If the peer has left the directory, what waited for it can go elsewhere. Otherwise asking again is no use.
      for (const routed of [...this.waiting]) {
        const listed = this.directory.get(routed.address)?.some(({ peers }) => peers.includes(peer))
        if (routed.awaitedLink === peer && listed) routed.fail(error)
      }
    }
    this.opening.delete(peer)
    this.retry()
  }
}
