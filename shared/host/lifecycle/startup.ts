import { servedName } from '../../access/access.js'
import { type Address, isService } from '../../access/address.js'
import { BusError, messageOf, quote } from '../../errors/bus-error.js'
import { type Deferred, deferred, noop } from '../../support/async.js'
import { entryOf, leaveGroup } from '../../support/collections.js'
import type { Claim, Offer } from '../directory/directory.js'
import { copyOf } from '../directory/resolve.js'
import type { Hub } from '../hub.js'

const UNSTARTED_MS = 3000

/** Gives each service its turn to start, once what it needs is up. */
export class Startup {
  started = false
  private readonly waiting = new Map<Claim, Deferred<void>>()
  /** Those that wait, under their own address and under each that they need. */
  private readonly watchers = new Map<Address, Set<Claim>>()
  /** Those that the next review looks at. */
  private readonly due = new Set<Claim>()
  /** Only a newcomer can close a cycle, so each is searched from once. */
  private readonly unsearched = new Set<Claim>()
  private cancelWarning: (() => void) | undefined

  constructor(private readonly hub: Hub) {
    hub.changes.add(() => this.review())
  }

  mustWait(claim: Claim): boolean {
    return this.isHeld(claim) || this.unmetNeeds(claim).length > 0
  }

  turn(claim: Claim): Promise<void> {
    const turn = this.waiting.get(claim) ?? deferred()
    this.waiting.set(claim, turn)
    for (const address of watchedBy(claim)) entryOf(this.watchers, address, () => new Set<Claim>()).add(claim)
    this.due.add(claim)
    this.unsearched.add(claim)
    this.hub.changed()
    return turn.promise
  }

  begin(): void {
    this.started = true
    for (const claim of this.waiting.keys()) this.due.add(claim)
    this.review()
  }

  /** A call waits for `offer`. Where that is for want of `start()`, a stream or a subscription would never say so. */
  noteCall({ name, claims }: Offer): void {
    if (this.started || ![...claims].some((claim) => this.isHeld(claim))) return
    const { clock, report } = this.hub.core
    const warning = `A call has waited ${UNSTARTED_MS / 1000} s for ${quote(name)}, which starts with the host. Call host.start().`
    this.cancelWarning ??= clock.after(UNSTARTED_MS, () => report.warn(warning))
  }

  /** The directory has changed at this address. */
  touch(address: Address): void {
    for (const claim of this.watchers.get(address) ?? []) this.due.add(claim)
  }

  /** The error for a service that didn't start, with the chain of those that wait for it. */
  failureOf(claim: Claim, thrown: unknown): BusError {
    const problem = `the set-up of ${quote(claim.offer.name)} threw: ${messageOf(thrown)}`
    return claim.blocked ?? failure([...this.dependentsOf(claim), claim.offer.name], problem, thrown)
  }

  private isHeld({ member, offer }: Claim): boolean {
    return !this.started && member === this.hub.main && isService(offer.address)
  }

  private offersFor({ member }: Claim, need: Address): Offer[] {
    const own = member.claims.get(need)
    return own ? [own.offer] : this.hub.directory.live(need)
  }

  private unmetNeeds(claim: Claim): Address[] {
    const isUp = (need: Address): boolean =>
      claim.member.claims.get(need)?.up ?? this.hub.directory.live(need).some(({ servers }) => servers.length > 0)
    return claim.needs.filter((need) => !isUp(need))
  }

  private review(): void {
    if (this.started || this.hub.stopped) this.cancelWarning?.()
    const claims = [...(this.hub.stopped ? this.waiting.keys() : this.due)]
    const leadsToCycle = new Map<Claim, boolean>()
    this.due.clear()
    for (const claim of claims) {
      const turn = this.waiting.get(claim)
      if (!turn) continue
      const isWithdrawn = claim.member.claims.get(claim.offer.address) !== claim
      if (!isWithdrawn && this.mustWait(claim)) {
        claim.blocked = this.obstacleOf(claim) ?? this.cycleOf(claim, leadsToCycle)
        if (!claim.blocked) continue
      }
      this.waiting.delete(claim)
      this.unsearched.delete(claim)
      for (const address of watchedBy(claim)) leaveGroup(this.watchers, address, claim)
      if (claim.blocked) turn.reject(copyOf(claim.blocked))
      else turn.resolve()
    }
  }

  private obstacleOf(claim: Claim): BusError | undefined {
    const { directory, places, stopped } = this.hub
    if (stopped) return stopped
    if (this.isHeld(claim)) return undefined
    for (const need of this.unmetNeeds(claim)) {
      const offers = this.offersFor(claim, need)
      for (const { place } of offers) place.wake?.()
      if (offers.length > 0) continue
      const name = servedName(need)
      const chain = (): string[] => [...this.dependentsOf(claim), claim.offer.name, name]
      const cause = directory.at(need).find((offer) => offer.failure)?.failure
      if (cause) return failure(chain(), `${quote(name)} is down. ${cause.message}`, cause)
      if (this.started && ![...places.values()].some((place) => place.isBooting())) {
        return failure(chain(), `nobody serves ${quote(name)}. Register it, or take it out of \`needs\`.`)
      }
      // The end of a worker's boot changes nothing at this address.
      if (this.started) this.due.add(claim)
    }
    return undefined
  }

  private awaitedBy(claim: Claim): Claim[] {
    return this.unmetNeeds(claim).flatMap((need) => this.offersFor(claim, need).flatMap(({ claims }) => [...claims]))
  }

  /** `known` is shared by a review's searches, so that a graph with no cycle is walked once. */
  private cycleOf(claim: Claim, known: Map<Claim, boolean>): BusError | undefined {
    if (this.isHeld(claim) || !this.unsearched.delete(claim)) return undefined
    const leadsToCycle = (from: Claim): boolean => {
      // It counts as true while the search is below it, since to meet it there is to find a cycle.
      if (!known.has(from)) known.set(from, true).set(from, this.awaitedBy(from).some(leadsToCycle))
      return known.get(from) as boolean
    }
    const cycle = leadsToCycle(claim) ? this.cycleThrough(claim, [claim], new Set()) : undefined
    return cycle && failure(cycle, 'these services need each other in a cycle. Take one out of `needs`.')
  }

  private cycleThrough(claim: Claim, path: Claim[], seen: Set<Claim>): string[] | undefined {
    for (const next of this.awaitedBy(claim)) {
      if (next === path[0]) return [...path, next].map((each) => each.offer.name)
      if (seen.has(next)) continue
      const cycle = this.cycleThrough(next, [...path, next], seen.add(next))
      if (cycle) return cycle
    }
    return undefined
  }

  /** One chain of services that wait for `claim`, the outermost first. */
  private dependentsOf(claim: Claim): string[] {
    const starting = [...this.hub.members.values()].flatMap(({ claims }) =>
      [...claims.values()].filter(({ up }) => !up),
    )
    const chain = [claim]
    for (;;) {
      const { address } = (chain[0] as Claim).offer
      const next = starting.find((each) => each.needs.includes(address) && !chain.includes(each))
      if (!next) return chain.slice(0, -1).map(({ offer }) => offer.name)
      chain.unshift(next)
    }
  }
}

function watchedBy({ offer, needs }: Claim): Address[] {
  return [offer.address, ...needs]
}

function failure(chain: string[], problem: string, cause?: unknown): BusError {
  return new BusError('INTERNAL_ERROR', `Could not start ${chain.join(' → ')}: ${problem}`, { data: { chain }, cause })
}

/** Stops each claim after those that need it. One that takes too long is reported and left behind. */
export async function stopInOrder(hub: Hub, claims: Claim[], drainMs: number): Promise<void> {
  const { clock, limits, report } = hub.core
  const stops = new Map<Claim, Promise<void>>()
  const dependents = new Map<Address, Claim[]>()
  for (const claim of claims) for (const need of claim.needs) entryOf(dependents, need, (): Claim[] => []).push(claim)
  const stop = (claim: Claim): Promise<void> => {
    if (!stops.has(claim)) {
      // Set first, so that services that wait in a cycle don't wait for each other here.
      stops.set(claim, Promise.resolve())
      stops.set(claim, stopAfterDependents(claim))
    }
    return stops.get(claim) as Promise<void>
  }
  const stopAfterDependents = async ({ member, offer }: Claim): Promise<void> => {
    await Promise.all((dependents.get(offer.address) ?? []).map(stop))
    const stopping = member.ask('stop', { address: offer.address, drainMs }).catch(noop)
    if (await clock.within(drainMs + limits.stopMs, stopping)) return
    report.warn(`${quote(offer.name)} in ${quote(member.info.name)} did not stop within limits.stopMs.`)
  }
  await Promise.all(claims.map(stop))
}
