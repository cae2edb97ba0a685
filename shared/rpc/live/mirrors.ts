import { noop, onAbort } from '../../base/async.js'
import { badParams } from '../../base/bus-error.js'
import type { SetOptimistic } from '../../contract/live.js'
import type { Link } from '../../protocol/link.js'
import type { CallWatcher, RequestLedger, SettledCall } from '../outgoing/ledger.js'
import type { OutgoingRequest, RequestSpec } from '../outgoing/request.js'
import type { Router } from '../outgoing/router.js'
import type { ReadFirstPaint } from './first-paint.js'
import { firstPaintOf } from './first-paint.js'
import { type Milestone, Mirror } from './mirror.js'
import { MirrorRequest } from './mirror-request.js'
import type { ReplyVersions } from './wire.js'

/** A `Live` has the id of its mirror under this key. A page may have two copies of the library. */
export const MIRROR_ID = Symbol.for('portbus.mirrorId')

interface Entry {
  readonly mirror: Mirror
  users: number
  /** For a mirror that a handler has opened with its caller's context. */
  readonly onContextChange: () => void
}

/** A peer's open mirrors, and how its calls wait for them. */
export class Mirrors implements CallWatcher {
  /** Goes up when the peer's context changes. A value from before that must not be shown again. */
  contextSerial = 0
  /** Only a page has it. */
  readFirstPaint: ReadFirstPaint | undefined
  /** By id: what a `firstPaint` state shows while it has no mirror. */
  private readonly lastValues = new Map<string, { readonly value: unknown } | undefined>()
  private readonly open = new Map<string, Entry>()
  private readonly guessed = new Map<OutgoingRequest, Set<Mirror>>()

  constructor(
    private readonly ledger: RequestLedger,
    private readonly router: Router,
  ) {}

  find(id: string): Mirror | undefined {
    return this.open.get(id)?.mirror
  }

  /** The value of a `firstPaint` state that has no mirror. */
  firstValueOf(id: string, spec: RequestSpec): { readonly value: unknown } | undefined {
    const { member, value: key } = spec
    // Without a contract, only main knows whether it is one.
    const mayBeOne = member ? member.kind === 'state' && member.firstPaint : key === undefined
    if (!mayBeOne || !this.readFirstPaint) return undefined
    if (!this.lastValues.has(id)) this.lastValues.set(id, firstPaintOf(spec, this.readFirstPaint))
    return this.lastValues.get(id)
  }

  /** Opens the mirror, or shares the open one, until `release`. A new user is a reason to try a failed one again. */
  acquire(id: string, spec: RequestSpec, retries = true): { mirror: Mirror; release: () => void } {
    const known = this.open.get(id)
    const entry = known ?? this.createEntry(id, spec)
    const { mirror } = entry
    this.open.set(id, entry)
    entry.users++
    if (!known) mirror.request.start()
    else if (retries) mirror.retry()
    const release = (): void => {
      if (--entry.users > 0) return
      this.open.delete(id)
      spec.context?.cell.listeners.delete(entry.onContextChange)
      if (this.lastValues.get(id) || (spec.member && this.lastValues.has(id))) this.lastValues.set(id, mirror.confirmed)
      mirror.close()
    }
    return { mirror, release }
  }

  /** Tries again the mirrors that were refused. */
  onContextChange(): void {
    this.contextSerial++
    for (const { mirror } of [...this.open.values()]) mirror.onContextChange()
  }

  /** Tries again the mirrors that were refused, now that every owner has the new grant. */
  onGrantChange(): void {
    for (const { mirror } of [...this.open.values()])
      if (mirror.status === 'error' && !mirror.request.link) mirror.retry()
  }

  /** Drops what the last document knew. The test host runs the next one on the same peer. */
  forgetValues(): void {
    this.contextSerial++
    this.lastValues.clear()
    for (const { mirror } of [...this.open.values()]) mirror.dropValue()
  }

  guess(call: OutgoingRequest, optimistic: (set: SetOptimistic) => void): void {
    if (typeof optimistic !== 'function')
      throw badParams('`optimistic` takes a function, like (set) => set(api.list, …).')
    const mirrors = new Set<Mirror>()
    let isOpen = true
    const set: SetOptimistic = (live, update) => {
      const id: unknown = (live as { [MIRROR_ID]?: string } | undefined)?.[MIRROR_ID]
      if (typeof id !== 'string') throw badParams("An optimistic `set` takes a client's live value, like api.list.")
      if (!isOpen) throw badParams('An optimistic `set` works only while its `optimistic` function runs.')
      const mirror = this.find(id)
      if (mirror) mirrors.add(mirror)
      mirror?.guess(call, typeof update === 'function' ? (update as (current: unknown) => unknown) : () => update)
    }
    try {
      optimistic(set)
      if (mirrors.size > 0) this.guessed.set(call, mirrors)
    } catch (error) {
      for (const mirror of mirrors) mirror.settle(call, undefined)
      throw error
    } finally {
      isOpen = false
    }
  }

  settle(call: OutgoingRequest, { named, succeededOn }: SettledCall): Promise<void> | undefined {
    const milestones = named ? this.milestonesOf(call, named.link, named.versions) : new Map<Mirror, Milestone>()
    const guessed = this.guessed.get(call) ?? []
    this.guessed.delete(call)
    for (const mirror of guessed) {
      const { link, address } = mirror.request
      const isSameService = address === call.address
      // The reply says nothing of a mirror whose owner is another service, or has yet to be reached.
      if (succeededOn && !milestones.has(mirror) && !(isSameService && link === succeededOn))
        milestones.set(mirror, mirror.sync())
      mirror.settle(call, milestones.get(mirror) ?? (succeededOn && ((): boolean => true)))
    }
    return this.waitFor(call, milestones)
  }

  private createEntry(id: string, spec: RequestSpec): Entry {
    const mirror = new Mirror(this.ledger, this.router, spec, this.firstValueOf(id, spec))
    const onContextChange = (): void => mirror.onContextChange()
    spec.context?.cell.listeners.add(onContextChange)
    return { mirror, users: 0, onContextChange }
  }

  private milestonesOf(call: OutgoingRequest, link: Link, named: unknown): Map<Mirror, Milestone> {
    const milestones = new Map<Mirror, Milestone>()
    const [versions, reachesPool] = Array.isArray(named) ? (named as ReplyVersions) : []
    for (const pair of Array.isArray(versions) ? versions : []) {
      const request = typeof pair?.[0] === 'number' && link.outgoing.get(pair[0])
      if (!(request instanceof MirrorRequest) || request.address !== call.address) continue
      const mirror = request.owner as Mirror
      milestones.set(mirror, mirror.atVersion(Number(pair[1])))
    }
    if (reachesPool !== true) return milestones
    for (const { mirror } of this.open.values()) {
      const { address, link: own } = mirror.request
      if (address === call.address && own !== link && own?.remote.name === link.remote.name)
        milestones.set(mirror, mirror.sync())
    }
    return milestones
  }

  /** Resolves once each mirror shows what it must reach, or has failed, or at the call's deadline. */
  private waitFor(call: OutgoingRequest, milestones: Map<Mirror, Milestone>): Promise<void> | undefined {
    const isDone = ([mirror, isReached]: [Mirror, Milestone]): boolean =>
      !mirror.request.link || (isReached() && mirror.isCurrent)
    let left = [...milestones].filter((each) => !isDone(each))
    if (left.length === 0) return undefined
    const { clock } = this.ledger.env
    return new Promise((resolve) => {
      let unlisten = noop
      const finish = (): void => {
        for (const mirror of milestones.keys()) mirror.observers.delete(check)
        cancelDeadline()
        unlisten()
        resolve()
      }
      const check = (): void => {
        left = left.filter((each) => !isDone(each))
        if (left.length === 0) finish()
      }
      const cancelDeadline = clock.after(call.dueAt - clock.now(), finish)
      for (const [mirror] of left) mirror.observers.add(check)
      unlisten = onAbort(call.options.signal, finish)
    })
  }
}
