import { isThenable, noop } from '../../base/async.js'
import { BusError, messageOf, quote } from '../../base/bus-error.js'
import { replySchemaOf } from '../../contract/describe.js'
import type { LiveStatus } from '../../contract/live.js'
import type { Environment } from '../../protocol/environment.js'
import { CREDIT } from '../../protocol/frames.js'
import type { Link } from '../../protocol/link.js'
import { reconcile } from '../../values/diff/patch.js'
import { asError, type CaughtError, codeOf } from '../../values/failure.js'
import type { Packed } from '../../values/pack.js'
import type { RequestLedger } from '../outgoing/ledger.js'
import { isRefusal, readFailure } from '../outgoing/replies.js'
import type { OutgoingRequest, RequestSpec } from '../outgoing/request.js'
import type { Router } from '../outgoing/router.js'
import { Guesses } from './guesses.js'
import { MirrorRequest, type MirrorRequestOwner } from './mirror-request.js'
import { Replica } from './replica.js'
import { CHANGE, FAILED, RESET, SNAPSHOT, type UpdateHeader } from './wire.js'

/** Says whether the mirror has been sent some state of the owner's. */
export type Milestone = () => boolean

/** These say nothing of what the peer may see, so the last value stays. After any other failure it goes. */
const KEEPS_VALUE = ['PEER_GONE', 'OVERLOADED', 'AMBIGUOUS']

function isHeader(header: unknown): header is UpdateHeader {
  if (!Array.isArray(header)) return false
  const [type, version, , synced = 0, caused = [], doubted = []] = header
  const hasNumbers = typeof version === 'number' && typeof synced === 'number'
  return (
    [SNAPSHOT, CHANGE, FAILED, RESET].includes(type) && hasNumbers && Array.isArray(caused) && Array.isArray(doubted)
  )
}

/**
 * A peer's copy of one live value, for all of its listeners there.
 *
 *     loading → ready ⇄ reconnecting        any → error → any, when it is tried again
 *
 * `latest` is what the owner last sent. `base` is the same, unless a guess is in doubt and newer values are held back.
 * `shown` is `base` with the guesses replayed on it.
 */
export class Mirror implements MirrorRequestOwner {
  readonly request: MirrorRequest
  /** Each runs after any change to the mirror. */
  readonly observers = new Set<() => void>()
  status: LiveStatus = 'loading'
  error: CaughtError | undefined
  shown: { readonly value: unknown } | undefined
  private readonly env: Environment
  private readonly guesses: Guesses
  private latest: Replica | undefined
  private base: Replica | undefined
  /** Of the present exchange. `receipt` is `undefined` while an update is being applied. */
  private exchange = { version: -1, synced: 0, receipt: 0 as number | undefined, hasSnapshot: false }
  private lastSync = 0
  /** Whether the owner has answered since the peer's context last changed. */
  private isConfirmed: Milestone | undefined
  /** The failure that this end raised itself. The value before that update was good, and stays. */
  private badUpdate: BusError | undefined

  constructor(ledger: RequestLedger, router: Router, spec: RequestSpec, firstValue?: { readonly value: unknown }) {
    this.env = ledger.env
    this.request = new MirrorRequest(ledger, router, spec, this)
    this.guesses = new Guesses(this.env, this.request)
    this.shown = this.base = this.latest = firstValue && new Replica(firstValue.value)
  }

  /** Whether it shows the last value that it was sent. */
  get isCurrent(): boolean {
    return this.base === this.latest
  }

  /** The owner's value, without guesses. */
  get confirmed(): { readonly value: unknown } | undefined {
    return this.latest
  }

  atVersion(version: number): Milestone {
    const { exchange } = this
    return () => (this.exchange === exchange ? exchange.version >= version : this.exchange.version >= 0)
  }

  /** Asks the owner for what it has now. */
  sync(): Milestone {
    const { exchange, request } = this
    const token = ++this.lastSync
    request.sync(token)
    return () => (this.exchange === exchange ? exchange.synced >= token : this.exchange.version >= 0)
  }

  guess(call: OutgoingRequest, update: (current: unknown) => unknown): void {
    const value = this.guesses.add(call, update, this.shown)
    if (this.shown) this.show({ value })
  }

  settle(call: OutgoingRequest, hasArrived: Milestone | undefined): void {
    this.guesses.settle(call, this.status === 'error' && hasArrived && !hasArrived() ? undefined : hasArrived)
    this.refresh()
  }

  /** The peer's context has changed. An owner takes back only what it sent, so any other value may be the last user's. */
  onContextChange(): void {
    const { request } = this
    const isForAll = request.member?.kind === 'state' && request.member.firstPaint
    // An owner that serves the value has judged the new context, unless it was gone by then and that news is on its way.
    if (!isForAll && this.exchange.hasSnapshot) this.isConfirmed = this.sync()
    else if (!isForAll) this.forget()
    // Its error stays meanwhile, since it may be this very change that refused it.
    if (request.state === 'backoff') request.askAgain()
    this.refresh()
  }

  onAccepted(): void {
    if (this.status !== 'error') return
    this.setStatus('loading')
    this.refresh()
  }

  /** Asks for the value again if the exchange has failed, or a live query's last run. */
  retry(): void {
    const { request, status } = this
    if (status === 'error' && this.exchange.version >= 0) return void this.sync()
    if (status === 'error' && !request.ended) this.setStatus('loading')
    else if (request.state !== 'backoff') return
    if (request.state === 'backoff') request.askAgain()
    this.refresh()
  }

  dropValue(): void {
    this.forget()
    this.refresh()
  }

  close(): void {
    this.request.close()
    this.endExchange()
    this.show(undefined)
  }

  onUpdate(link: Link, packed: Packed, header: unknown): void {
    const { exchange, request } = this
    const refuse = (error: unknown): void => {
      if (this.exchange === exchange) this.refuse(link, error)
    }
    if (!isHeader(header)) return refuse(new Error('Its header is malformed.'))
    const [type, version, receipt, synced, caused, doubted] = header
    if (type === RESET) {
      this.exchange.hasSnapshot = false
      this.forget()
      this.setStatus('loading')
      return this.refresh()
    }
    if (receipt !== exchange.receipt) return refuse(new Error('It came before the last one was acknowledged.'))
    if (type === CHANGE && !exchange.hasSnapshot) return refuse(new Error('A difference came before any value.'))
    exchange.receipt = undefined
    const { latest } = this
    const { member, label: name } = request
    const check = { name, schema: member && replySchemaOf(member), isStable: member?.kind === 'state' }
    const update = { link, packed, isSnapshot: type === SNAPSHOT }
    const take = (next: Replica | Error): void => {
      if (this.exchange !== exchange) return
      exchange.version = version
      exchange.synced = synced ?? exchange.synced
      exchange.receipt = link.trusted ? 0 : Math.floor(Math.random() * 2 ** 30)
      request.reply([CREDIT, 0, exchange.receipt, 0])
      if (next instanceof Replica) {
        exchange.hasSnapshot = true
        this.latest = next
        this.guesses.judge({ link, caused, doubted })
        this.setStatus('ready')
      } else {
        this.guesses.abandon(false)
        this.setStatus('error', next)
      }
      this.refresh()
    }
    try {
      const next = type === FAILED ? readFailure(request, link, packed) : Replica.next(latest, update, check)
      // What the page sent after this must not overtake it while an async schema runs.
      if (isThenable(next)) link.waitFor((next as PromiseLike<Replica | Error>).then(take, refuse))
      else take(next as Replica | Error)
    } catch (error) {
      refuse(error)
    }
  }

  onLost(): void {
    this.endExchange()
    this.setStatus(this.latest && this.status !== 'loading' ? 'reconnecting' : 'loading')
    this.refresh()
  }

  onAbandoned(reason: BusError): void {
    const { latest, request } = this
    const take = (value: unknown): void => {
      if (this.latest !== latest || request.link || value === latest?.value) return
      this.latest = new Replica(value)
      this.refresh()
    }
    if (latest) request.spec.whenAbandoned?.(latest.value, reason).then(take, noop)
  }

  onFailure(error: unknown): void {
    this.endExchange()
    const keepsValue = KEEPS_VALUE.includes(codeOf(error) ?? '') && !isRefusal(error)
    if (keepsValue || this.badUpdate === error) this.guesses.abandon(false)
    else this.forget()
    const isKnown =
      this.error !== undefined && codeOf(this.error) === codeOf(error) && this.error.message === messageOf(error)
    if (!isKnown) this.setStatus('error', error)
    this.refresh()
  }

  private refuse(link: Link, cause: unknown): void {
    const problem = `${this.request.label} got a bad update from ${quote(link.remote.name)}. ${messageOf(cause)}`
    const { code = 'BAD_RESULT', data } = cause instanceof BusError ? cause : ({} as Partial<BusError>)
    this.badUpdate = new BusError(code, problem, { data })
    this.request.giveWay(this.badUpdate)
  }

  private endExchange(): void {
    if (this.isConfirmed?.() === false) this.forget()
    this.isConfirmed = undefined
    this.exchange = { version: -1, synced: 0, receipt: 0, hasSnapshot: false }
  }

  private forget(): void {
    this.guesses.abandon(true)
    this.latest = this.base = undefined
    if (this.status === 'reconnecting') this.setStatus('loading')
  }

  private setStatus(status: LiveStatus, error?: unknown): void {
    this.status = status
    this.error = status === 'error' ? asError(error) : undefined
  }

  private refresh(): void {
    const { guesses, shown, base: lastBase } = this
    if (!guesses.holdsValues) {
      this.base = this.latest
      guesses.dropDone()
    }
    const { base } = this
    if (!base) return this.show(undefined)
    const showedGuess = shown !== undefined && !Object.is(shown.value, lastBase?.value)
    if (guesses.isEmpty && (!showedGuess || Object.is(base.value, lastBase?.value))) return this.show(base)
    // A guess that came true keeps its objects, so nothing renders a second time.
    const value = reconcile(shown?.value, guesses.replayOn(base.value))
    if (guesses.isEmpty && base === this.latest) this.base = this.latest = base.withParts(value)
    this.show({ value })
  }

  private show(shown: Mirror['shown']): void {
    if (!shown || !this.shown || !Object.is(shown.value, this.shown.value)) this.shown = shown
    for (const observer of [...this.observers]) if (this.observers.has(observer)) observer()
  }
}
