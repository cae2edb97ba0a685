import { type BusError, quote } from '../../base/bus-error.js'
import { entryOf } from '../../base/collections.js'
import type { Address } from '../../contract/address.js'
import type { MemberInfo } from '../../contract/describe.js'
import type { Control, DirectoryChanges, HostOps, Provider, Uplink } from '../../protocol/control.js'
import type { Environment } from '../../protocol/environment.js'
import { CALL, GET, SEND } from '../../protocol/frames.js'
import { MAIN } from '../../protocol/identity.js'
import type { Link } from '../../protocol/link.js'
import { CallOrder } from './call-order.js'
import type { OutgoingRequest, RequestRoute } from './request.js'

const NOBODY: readonly Provider[] = []

/** What a page knows of its own end. */
export interface Unloading {
  /** Whether the running code may be the last that the page runs. */
  isNow(): boolean
  /** Calls `listener` when the page is about to go. Returns what removes it. */
  listen(listener: () => void): () => void
}

/** What the router needs of the rest of its peer. */
export interface RouterDeps {
  readonly env: Environment
  readonly uplink: Uplink
  readonly unloading?: Unloading
  /** What this peer itself serves, by address. */
  readonly local: ReadonlyMap<Address, { readonly ready: boolean; readonly members?: Map<string, MemberInfo> }>
  readonly links: {
    /** The link to call a peer on, by its id. */
    to(peer: string): Link | undefined
    /** Has the host broker one. `onLinked` runs before the link has read anything. */
    connect(peer: string, onLinked: () => void): Promise<void>
  }
}

/** Stands between the directory and the link where a provider is a pool. */
export interface SlotGate {
  /** The id of the peer to send it to. Without one, the gate advances or fails the request later. */
  peerFor(request: OutgoingRequest, provider: Provider): string | undefined
}

/** Why a request waits in the router. */
interface Wait {
  /** The directory's entry that the host was last asked about. */
  askedAbout?: readonly Provider[]
  /** The host's answer is on its way, and already out of date. */
  mustAskAgain?: boolean
  /** The id of the peer whose link is being opened. */
  linkTo?: string
}

/** One that is in a pool's queue may have been prefetched, and so be running. */
function canRelay({ kind, reservation }: OutgoingRequest): boolean {
  return (kind === CALL || kind === SEND) && reservation === undefined
}

/**
 * The route by directory: finds a request's link from this peer's copy of who serves what. Whatever can't go at once
 * waits here, and the host is asked why. So every refusal is worded in one place, from current facts.
 */
export class Router implements RequestRoute {
  readonly directory = new Map<Address, readonly Provider[]>()
  readonly waiting = new Map<OutgoingRequest, Wait>()
  /** Requests that stay open across changes to their address, and are advanced again at each: subscriptions. */
  readonly watchers = new Map<Address, Set<OutgoingRequest>>()
  /** Hears of the requests that wait for the host's welcome, by their order: as each is made, and as each goes on. */
  early: { hold(order: number): void; release(order: number): void } | undefined
  private readonly order: CallOrder
  private readonly connecting = new Set<string>()

  constructor(
    private readonly deps: RouterDeps,
    private readonly slots: SlotGate,
  ) {
    this.order = new CallOrder(deps.env.clock)
  }

  advance(request: OutgoingRequest): void {
    const needsSlot = request.kind !== GET && request.spec.extra?.job === undefined
    const provider = this.locate(request, needsSlot)
    const isDirect = provider !== undefined && !provider.queued && request.reservation === undefined
    const open = isDirect ? this.deps.links.to(provider.peers[0] as string) : undefined
    if (open) return request.sendOn(open)
    // The page's own Web Workers end with it, so nothing is gained by going through the host.
    const isOwn = provider?.names[0] === this.deps.env.self.name
    if (!isOwn && canRelay(request) && this.deps.unloading?.isNow()) return this.relayUpTo(request)
    if (!provider) return
    const isGated = (provider.queued && needsSlot) || request.reservation !== undefined
    const peer = isGated ? this.slots.peerFor(request, provider) : provider.peers[0]
    if (peer === undefined) return void (request.state === 'queued' && this.park(request))
    const link = this.linkTo(peer, request)
    if (link) request.sendOn(link)
  }

  forget(request: OutgoingRequest): void {
    if ((this.waiting.size > 0 && this.waiting.delete(request)) || request.isRelayed) this.order.delete(request)
  }

  explainDelay(request: OutgoingRequest): string | undefined {
    if (request.state === 'queued') return "It was still in its pool's queue."
    if (request.link) return undefined
    const peer = request.target ?? this.waiting.get(request)?.askedAbout?.[0]?.names[0]
    if (peer === undefined) return 'The host had not answered.'
    const check = peer === MAIN.name ? 'has host.start() run' : 'does that peer register it'
    return `Its service was not up in ${quote(peer)}: ${check}, and does its set-up end?`
  }

  /** Applies the host's news, and tries again what waits. */
  update(changes: DirectoryChanges): void {
    for (const [address, providers] of changes) {
      if (providers.length > 0) this.directory.set(address, providers)
      else this.directory.delete(address)
      for (const watcher of this.watchers.get(address) ?? []) this.park(watcher)
    }
    if (this.waiting.size > 0) this.askAgainForNeighbours(changes)
    this.advanceAll()
  }

  advanceAll(): void {
    const early = this.deps.uplink.welcomed ? this.early : undefined
    if (this.waiting.size === 0) return early?.release(Infinity)
    const inOrder = [...this.waiting.keys()].sort((a, b) => a.order - b.order)
    for (const request of inOrder) {
      early?.release(request.order)
      if (this.waiting.has(request)) request.advance()
    }
    early?.release(Infinity)
  }

  /** The provider to go to now. Without one, the request waits. With `isCall`, a pool's own process skips the queue. */
  locate(request: OutgoingRequest, isCall: boolean): Provider | undefined {
    const { uplink, local, env } = this.deps
    if (!uplink.welcomed) {
      this.park(request)
      uplink.link()
      this.early?.hold(request.order)
      return undefined
    }
    const { address } = request
    const entry = this.directory.get(address) ?? NOBODY
    // Among several providers, a queued call stays with its pool, and a call to this peer's own worker goes there.
    if (entry.length > 1) request.target ??= request.reservation?.provider ?? entry.find(({ isOwn }) => isOwn)?.names[0]
    const { target } = request
    const providers = target === undefined ? entry : entry.filter(({ names }) => names.includes(target))
    const provider = providers.length === 1 ? providers[0] : undefined
    if (provider) {
      request.seenProvider = true
      request.learn(provider)
    }
    const binding = local.get(address)
    const isOwn = target === undefined ? providers.length <= 1 : target === env.self.name || provider?.isOwn === true
    if (binding?.ready && isOwn && (isCall || !provider?.queued)) {
      const own = { names: [env.self.name], peers: [env.self.id], queued: false, members: binding.members }
      request.learn(own)
      return this.inOrder(request, own)
    }
    // A pool's queue takes calls while its processes are still to come.
    if (provider && !request.stale && (provider.peers.length > 0 || (provider.queued && isCall))) {
      return this.inOrder(request, provider)
    }
    const wait = this.park(request)
    if (wait.askedAbout === entry) return undefined
    this.order.addUnresolved(request, provider?.names[0] ?? target ?? MAIN.name)
    this.askHost(request, wait, entry)
    return undefined
  }

  /** The link to a peer. Without one, the request waits while the host brokers it. */
  linkTo(peer: string, request: OutgoingRequest): Link | undefined {
    const link = this.deps.links.to(peer)
    if (link) return link
    this.park(request).linkTo = peer
    if (!this.connecting.has(peer)) this.connect(peer)
    return undefined
  }

  /** The host is gone. */
  reset(reason: BusError): void {
    const watchers = [...this.watchers.values()].flatMap((group) => [...group])
    this.directory.clear()
    for (const request of [...this.waiting.keys(), ...watchers]) request.disconnected(reason)
  }

  /** The page may not live to get a link or a slot, so the host makes the call for it, after those that wait before it. */
  private relayUpTo(last: OutgoingRequest): void {
    const earlier = [...this.waiting.keys()].filter((each) => each.order < last.order && canRelay(each))
    for (const request of [...earlier.sort((a, b) => a.order - b.order), last]) this.relay(request)
  }

  private relay(request: OutgoingRequest): void {
    request.isRelayed = true
    request.sendOn(this.deps.uplink.link())
    // If the page lives on, its later calls must not overtake this one by a direct link.
    const providers = this.directory.get(request.address) ?? NOBODY
    const provider = providers.find(({ names }) => request.target === undefined || names.includes(request.target))
    if (request.link && provider && !provider.queued) this.order.addUnresolved(request, provider.names[0] as string)
  }

  private park(request: OutgoingRequest): Wait {
    return entryOf(this.waiting, request, (): Wait => ({}))
  }

  private inOrder(request: OutgoingRequest, provider: Provider): Provider | undefined {
    const wait = this.waiting.size > 0 ? this.waiting.get(request) : undefined
    if (wait) wait.askedAbout = undefined
    if (!this.order.holds(request, provider.names[0] as string)) return provider
    this.park(request)
    return undefined
  }

  /**
   * When one service of a peer comes up, another may follow at once, and a later call to the first could overtake an
   * earlier call to the second. So the earliest request that still waits for that peer asks the host again, which holds
   * the later ones until the answer.
   */
  private askAgainForNeighbours(changes: DirectoryChanges): void {
    for (const { names, peers } of changes.flatMap(([, providers]) => providers)) {
      if (peers.length === 0) continue
      let first: OutgoingRequest | undefined
      for (const [request, { askedAbout }] of this.waiting) {
        const isNeighbour = askedAbout?.[0]?.names[0] === names[0] && askedAbout === this.directory.get(request.address)
        if (isNeighbour && request.order < (first?.order ?? Infinity)) first = request
      }
      if (first && this.order.has(first)) this.park(first).mustAskAgain = true
      else if (first) this.park(first).askedAbout = undefined
    }
  }

  private askHost(request: OutgoingRequest, wait: Wait, entry: readonly Provider[]): void {
    wait.askedAbout = entry
    const host: Control<HostOps> = this.deps.uplink
    const { address, target, seenProvider: seen } = request
    const { method, spelled } = request.spec
    const isCurrent = (): boolean => wait.askedAbout === entry && this.waiting.get(request) === wait
    host.ask('resolve', { address, method, spelled, target, seen }).then(
      () => {
        if (!isCurrent()) return
        request.stale = false
        if (wait.mustAskAgain) wait.askedAbout = undefined
        else this.order.delete(request)
        wait.mustAskAgain = false
        request.advance()
      },
      (error: BusError) => {
        if (!isCurrent()) return
        this.order.delete(request)
        request.unroutable(error)
      },
    )
  }

  private connect(peer: string): void {
    // With the link in place these calls would have left already, so a page that closes meanwhile must not lose them.
    const unlisten = this.deps.unloading?.listen(() => {
      const waiting = [...this.waiting].filter(([request, { linkTo }]) => linkTo === peer && canRelay(request))
      for (const [request] of waiting.sort(([a], [b]) => a.order - b.order)) this.relay(request)
    })
    const onSettled = (): void => {
      unlisten?.()
      this.connecting.delete(peer)
      this.advanceAll()
    }
    this.connecting.add(peer)
    this.deps.links.connect(peer, onSettled).catch((error) => {
      // If the peer has left the directory, what waited for it can go elsewhere. Otherwise asking again is no use.
      for (const [request, { linkTo }] of [...this.waiting]) {
        const isListed = this.directory.get(request.address)?.some(({ peers }) => peers.includes(peer))
        if (linkTo === peer && isListed) request.fail(error)
      }
      onSettled()
    })
  }
}
