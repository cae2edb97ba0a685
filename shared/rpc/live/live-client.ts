import { attempt, checkSignal, deferred, isThenable, noop, onAbort } from '../../base/async.js'
import { BusError, badParams, messageOf, quote } from '../../base/bus-error.js'
import { entryOf } from '../../base/collections.js'
import { keepWith, WeakCache } from '../../base/weak-cache.js'
import { labelOf } from '../../contract/address.js'
import { checkCallDefaults } from '../../contract/contract.js'
import type { Live, LiveOptions, LiveStatus, LiveSubscription } from '../../contract/live.js'
import { CONTEXT_SERIAL } from '../../contract/live.js'
import { parse, type Schema } from '../../contract/schema.js'
import type { Keyed } from '../../contract/types.js'
import { GET, type Kind, SUBSCRIBE } from '../../protocol/frames.js'
import { sendLimitsOf } from '../../protocol/send-limits.js'
import { contentKey } from '../../values/content-key.js'
import { asError, type CaughtError, fromCall } from '../../values/failure.js'
import { duplicate, pack } from '../../values/pack.js'
import { unpack } from '../../values/unpack.js'
import type { RequestLedger } from '../outgoing/ledger.js'
import type { RequestSpec } from '../outgoing/request.js'
import type { Scope } from '../outgoing/scope.js'
import type { Mirror } from './mirror.js'
import { MIRROR_ID, type Mirrors } from './mirrors.js'

export interface LiveClientDeps {
  readonly ledger: Pick<RequestLedger, 'env'>
  readonly mirrors: Mirrors
}

/** A scope that depends on the live values that are got in it, as a live query's run does. */
export interface MirrorFollower {
  follow(dependency: { watch(onChange: () => void): () => void }): void
}

const contextIds = new WeakMap<object, number>()
let lastContextId = 0

function idOfContext(cell: object): number {
  return entryOf(contextIds, cell, () => ++lastContextId)
}

type LiveSpec = Omit<RequestSpec, 'kind'>

/** One client's way to a mirror, which is open while anything listens or waits. */
class LiveClient implements Live<unknown> {
  readonly [MIRROR_ID]: string
  readonly #deps: LiveClientDeps
  readonly #spec: RequestSpec
  readonly #scope: Scope | undefined

  constructor(deps: LiveClientDeps, { scope, ...spec }: LiveSpec, keyText: string) {
    const { address, method, target, context, member } = spec
    this.#deps = deps
    this.#spec = { ...spec, kind: SUBSCRIBE }
    this.#scope = scope
    // A mirror that has no contract checks nothing, so one that has must not share it.
    this[MIRROR_ID] =
      `${contentKey([address, method, target, context && idOfContext(context.cell), member === undefined])}${keyText}`
  }

  get value(): unknown {
    const mirror = this.#mirror
    return (mirror ? mirror.shown : this.#deps.mirrors.firstValueOf(this[MIRROR_ID], this.#spec))?.value
  }

  get status(): LiveStatus {
    return this.#mirror?.status ?? 'idle'
  }

  get error(): CaughtError | undefined {
    return this.#mirror?.error
  }

  get [CONTEXT_SERIAL](): number {
    return this.#deps.mirrors.contextSerial
  }

  // Svelte passes a function after the listener.
  readonly subscribe = (
    listener: (value: unknown) => unknown,
    given?: LiveOptions | (() => void),
  ): LiveSubscription => {
    if (typeof listener !== 'function') throw badParams(`The listener is ${quote(listener)}. Give a function.`)
    const { signal, onError, onStatus }: LiveOptions = (typeof given === 'object' && given) || {}
    const { mirrors } = this.#deps
    const { env } = this.#deps.ledger
    const ready = deferred()
    const report = (thrown: unknown): void => env.report.error(`A listener of ${this.#label} failed:`, thrown)
    const tellError = (error: unknown): void =>
      onError ? attempt(() => onError(asError(error)), noop, report) : report(error)
    // It doesn't go to `onError`, which is waiting for the refusal itself.
    const reportUnhandledLoss = (thrown: unknown): void =>
      env.report.error(
        `A listener of ${this.#label} failed on \`undefined\`, which it gets when a change of user or grant takes the ` +
          'value away, so the last value may still be on screen. Give it a default, like (rows = []) => …:',
        thrown,
      )
    const told: Pick<Mirror, 'shown' | 'error'> & { status?: LiveStatus; serial?: number } = {
      shown: undefined,
      error: undefined,
    }
    // A callback may change the mirror or end the subscription, so each step reads the mirror afresh.
    const observe = (mirror: Mirror, isOpen: () => boolean): void => {
      if (mirror.status === 'ready' && mirror.shown) ready.resolve()
      if (mirror.shown !== told.shown) {
        told.shown = mirror.shown
        attempt(() => listener(mirror.shown?.value), noop, mirror.shown ? tellError : reportUnhandledLoss)
      }
      if (onStatus && isOpen() && (mirror.status !== told.status || mirrors.contextSerial !== told.serial)) {
        Object.assign(told, { status: mirror.status, serial: mirrors.contextSerial })
        attempt(() => onStatus(mirror.status), noop, tellError)
      }
      const { error } = mirror
      if (!isOpen() || error === told.error) return
      told.error = error
      if (!error) return
      ready.reject(fromCall(error))
      if (onError) tellError(error)
      else if (!onStatus) env.report.warn(`The live value ${this.#label} has failed: ${messageOf(error)}`)
    }
    // Whoever awaits `ready` after unsubscribing has nothing left to wait for.
    const end = this.#watch(SUBSCRIBE, signal, observe, () => ready.resolve())
    return Object.assign(() => end(), { ready: ready.promise })
  }

  readonly get: Live<unknown>['get'] = (options) =>
    new Promise((resolve, reject) => {
      checkCallDefaults(options ?? {})
      checkSignal(options?.signal)
      const { clock, limits } = this.#deps.ledger.env
      const ownMs = options?.timeoutMs ?? this.#spec.defaults?.timeoutMs ?? limits.timeoutMs
      const timeoutMs = Math.min(ownMs, Math.ceil((this.#scope?.dueAt ?? Infinity) - clock.now()))
      const isFresh = this.#mirror?.request.link ? this.#mirror.sync() : undefined
      const fail = (error: unknown): void => {
        reject(fromCall(error))
        end()
      }
      let end = noop
      const cancelDeadline = clock.after(timeoutMs, () =>
        fail(
          new BusError(
            'TIMEOUT',
            `${this.#label} had no value in ${timeoutMs} ms. Raise timeoutMs if it needs longer.`,
          ),
        ),
      )
      const observe = (mirror: Mirror, _isOpen: unknown, stop: () => void): void => {
        const { status, error, shown, request } = mirror
        if (request.link && isFresh && !isFresh()) return
        if (error) reject(fromCall(error))
        else if (status === 'ready' && shown) resolve(shown.value)
        else return
        ;(this.#scope as Partial<MirrorFollower> | undefined)?.follow?.({ watch: (onChange) => this.#follow(onChange) })
        stop()
      }
      end = this.#watch(GET, options?.signal, observe, (reason) => {
        cancelDeadline()
        reject(
          fromCall(
            reason ?? new BusError('CANCELLED', `${this.#label} was cancelled.`, { cause: options?.signal?.reason }),
          ),
        )
      })
    })

  get #mirror(): Mirror | undefined {
    return this.#deps.mirrors.find(this[MIRROR_ID])
  }

  get #label(): string {
    return labelOf(this.#spec.address, this.#spec.method, this.#spec.spelled)
  }

  /** Holds the mirror open beyond its scope, and tells of each change from what it shows now. */
  #follow(onChange: () => void): () => void {
    const { mirror, release } = this.#deps.mirrors.acquire(this[MIRROR_ID], this.#spec, false)
    let { shown, error } = mirror
    const observer = (): void => {
      if (mirror.shown === shown && mirror.error === error) return
      ;({ shown, error } = mirror)
      onChange()
    }
    mirror.observers.add(observer)
    return () => {
      mirror.observers.delete(observer)
      release()
    }
  }

  /** Holds the mirror open, and runs `observe` now and at each change, until it is ended. Returns what ends it. */
  #watch(
    kind: Kind,
    signal: AbortSignal | undefined,
    observe: (mirror: Mirror, isOpen: () => boolean, end: () => void) => void,
    onEnd: (reason: BusError | undefined) => void,
  ): (reason?: BusError) => void {
    checkSignal(signal)
    const cleanUps: (() => void)[] = []
    let isOpen = true
    const end = (reason?: BusError): void => {
      if (!isOpen) return
      isOpen = false
      for (const cleanUp of cleanUps) cleanUp()
      onEnd(reason)
    }
    const scoped = { kind, endWithScope: end }
    cleanUps.push(() => this.#scope?.delete(scoped))
    this.#scope?.add(scoped)
    if (isOpen) cleanUps.push(onAbort(signal, () => end()))
    if (!isOpen) return end
    const { mirror, release } = this.#deps.mirrors.acquire(this[MIRROR_ID], this.#spec)
    const observer = (): void => observe(mirror, () => isOpen, end)
    mirror.observers.add(observer)
    if (!this.#scope) {
      mirror.request.unscopedUsers++
      cleanUps.push(() => mirror.request.unscopedUsers--)
    }
    cleanUps.push(() => mirror.observers.delete(observer), release)
    observer()
    return end
  }
}

/** The client of a live value that has no key. */
export function liveClient(deps: LiveClientDeps, spec: LiveSpec): Live<unknown> {
  return new LiveClient(deps, spec, '')
}

/** A key that the schema refuses stands for itself, and the owner says what is wrong with it. */
function parsedOrGiven(schema: Schema | undefined, key: unknown): unknown {
  try {
    const parsed = schema ? parse(schema, key, 'BAD_PARAMS', 'Bad key', 'key') : key
    if (!isThenable(parsed)) return parsed
    parsed.then(noop, noop)
    return key
  } catch {
    return key
  }
}

/** The client of a live value with keys. Without types, or where the key may be left out, it is also the keyless one. */
export function keyedLiveClient(
  deps: LiveClientDeps,
  spec: LiveSpec,
  schema: Schema | undefined,
): Keyed<unknown, Live<unknown>> {
  const keyless = new LiveClient(deps, spec, '')
  let clients: WeakCache<LiveClient> | undefined
  const clientFor = (key: unknown): Live<unknown> => {
    if (key === undefined) return keyless
    const value = pack(key, sendLimitsOf(deps.ledger.env), { root: 'key' })
    const text = contentKey(parsedOrGiven(schema, unpack(duplicate(value))))
    clients ??= new WeakCache()
    const client = clients.get(text, () => new LiveClient(deps, { ...spec, value }, text))
    keepWith(client, keyless)
    return client
  }
  return Object.assign(keyless, { for: clientFor })
}
