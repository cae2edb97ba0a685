import { isThenable, type MaybePromise } from '../../base/async.js'
import { entryOf, leaveGroup } from '../../base/collections.js'
import { CALL, ITEM } from '../../protocol/frames.js'
import type { Link } from '../../protocol/link.js'
import type { IncomingRequest } from '../incoming/request.js'
import type { RequestLedger } from '../outgoing/ledger.js'
import { type Blame, Reader, type ReaderOwner } from './reader.js'
import type { Source, VersionClock } from './source.js'
import type { StoreClient } from './store-client.js'
import type { ReplyVersions } from './wire.js'

/** The call whose handler is on the stack. After a handler's first `await`, nothing says which call is running. */
let onStack: IncomingRequest | undefined

export function isInHandler(): boolean {
  return onStack !== undefined
}

/** How one process of a pool shares invalidations with the others. */
export interface PoolRelay {
  /** How many it has sent. */
  readonly sent: number
  /** Resolves once the host has passed on all that this process sent, and this process has all that the host had. */
  roundTrip(): MaybePromise<void>
}

/** What the live values of one service share: their versions, their readers, and the calls that change them. */
export class LiveOwner implements VersionClock, ReaderOwner {
  version = 0
  keepsHistory = false
  relay: PoolRelay | undefined
  private readonly readers = new Map<Link, Set<Reader>>()
  private readonly guesses = new Map<Link, Map<IncomingRequest, Map<Reader, Blame>>>()
  /** The calls whose handlers have yet to return, each with what waits for that. */
  private readonly running = new Map<IncomingRequest, (() => void)[]>()

  constructor(
    private readonly ledger: Pick<RequestLedger, 'load'>,
    readonly store: StoreClient,
    /** Whether the service has any live member. */
    readonly isUsed: boolean,
  ) {}

  get allReaders(): Reader[] {
    return [...this.readers.values()].flatMap((each) => [...each])
  }

  tick(): number {
    return ++this.version
  }

  /** Makes a `SUBSCRIBE` request a mirror of `source`, until it ends. */
  serve(request: IncomingRequest, source: Source): void {
    const reader = new Reader(this, request, source)
    source.readers.add(reader)
    entryOf(this.readers, request.link, () => new Set()).add(reader)
    request.onEnd(() => {
      leaveGroup(this.readers, request.link, reader)
      source.readers.delete(reader)
      if (source.readers.size === 0) source.onDeserted?.()
    })
    // When a test's stub comes or goes, the mirror asks again.
    request.onSubstitute = (): void => request.refuse()
    request.accept()
    reader.flush()
  }

  /**
   * Runs a call's handler. Its reply then waits until what it changed is on disk, and names the versions that the
   * caller's mirrors must reach. With `changesPool`, so must those that other processes of its pool serve.
   */
  runCall(request: IncomingRequest, handler: () => unknown, changesPool = false): unknown {
    const { store, relay, version } = this
    const [stored, relayed] = [store.changes, relay?.sent]
    const finish = (outcome: () => unknown): unknown => {
      const reachesPool = changesPool || relay?.sent !== relayed
      const reply = (): unknown => {
        this.nameVersions(request, version, reachesPool)
        return outcome()
      }
      const committed = store.changes > stored ? store.committed() : undefined
      const passedOn = relay?.sent !== relayed ? relay?.roundTrip() : undefined
      if (!committed && !passedOn) return reply()
      return Promise.all([committed, passedOn]).then(reply, (error) => {
        this.nameVersions(request, version, reachesPool)
        // A handler's own error says more than the store's.
        outcome()
        throw error
      })
    }
    const succeed = (result: unknown): unknown => finish(() => result)
    const fail = (error: unknown): unknown =>
      finish(() => {
        throw error
      })
    if (request.extra?.optimistic === true) this.addGuess(request)
    const outer = onStack
    onStack = request
    let result: unknown
    try {
      result = handler()
    } catch (error) {
      onStack = outer
      return fail(error)
    }
    onStack = outer
    if (!isThenable(result)) return succeed(result)
    this.running.set(request, [])
    return Promise.resolve(result)
      .finally(() => this.leave(request))
      .then(succeed, fail)
  }

  /** Resolves once the calls that may be the one on the stack have returned. `undefined` if there is none. */
  afterCurrentCall(): Promise<unknown> | undefined {
    const own = onStack
    const wait = (request: IncomingRequest): Promise<void> =>
      new Promise((resolve) => this.running.get(request)?.push(resolve) ?? resolve())
    // A handler is listed only once it has returned its promise.
    if (own) return Promise.resolve().then(() => wait(own))
    return this.running.size > 0 ? Promise.all([...this.running.keys()].map(wait)) : undefined
  }

  guessesOf({ request }: Reader): ReadonlyMap<IncomingRequest, Map<Reader, Blame>> | undefined {
    return this.guesses.get(request.link)
  }

  blame(reader: Reader, version: number): void {
    for (const [request, blames] of this.guessesOf(reader) ?? []) {
      const blame = entryOf(blames, reader, (): Blame => ({}))
      if (request === onStack) blame.causedAt ??= version
      else if (!onStack || this.mayBeNested(onStack)) blame.isDoubted = true
    }
  }

  catchUp(): MaybePromise<void> {
    return this.relay?.roundTrip()
  }

  /** Whether a call may have been made for another, by a handler here that called out. */
  private mayBeNested({ link }: IncomingRequest): boolean {
    const { maxCalls, maxSends, maxStreams } = this.ledger.load
    return link.trusted && maxCalls + maxSends + maxStreams > 0
  }

  private addGuess(request: IncomingRequest): void {
    entryOf(this.guesses, request.link, () => new Map()).set(request, new Map())
    request.onEnd(() => leaveGroup(this.guesses, request.link, request))
  }

  private leave(request: IncomingRequest): void {
    for (const callback of this.running.get(request) ?? []) callback()
    this.running.delete(request)
  }

  private nameVersions(request: IncomingRequest, since: number, reachesPool: boolean): void {
    if ((this.version === since && !reachesPool) || request.ended || request.kind !== CALL) return
    const versions: ReplyVersions[0] = []
    for (const reader of this.readers.get(request.link) ?? [])
      if (reader.source.touchedAt > since) versions.push([reader.request.id, reader.promise()])
    if (versions.length > 0 || reachesPool) request.link.send([ITEM, request.id, undefined, [versions, reachesPool]])
  }
}
