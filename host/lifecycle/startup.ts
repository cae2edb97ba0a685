import { type Deferred, deferred } from '../../shared/base/async.js'
import { BusError, messageOf, quote } from '../../shared/base/bus-error.js'
import { entryOf, leaveGroup } from '../../shared/base/collections.js'
import { servedName } from '../../shared/contract/access.js'
import { type Address, isService } from '../../shared/contract/address.js'
import type { Environment } from '../../shared/protocol/environment.js'
import type { Directory } from '../directory/directory.js'
import { copyOf } from '../directory/resolve.js'
import type { Sessions } from '../sessions/sessions.js'
import type { ServiceEntry, ServiceInstance } from '../state/records.js'
import type { HostStatus } from '../state/status.js'

/** Only for a warning: nothing says that an author has forgotten `start()`. */
const UNSTARTED_MS = 3000

interface StartupDeps {
  readonly env: Environment
  readonly status: HostStatus
  readonly directory: Directory
  readonly sessions: Pick<Sessions, 'all' | 'groups'>
}

/** Gives each service its turn to start, once what it needs is up. */
export class Startup {
  private readonly waiting = new Map<ServiceInstance, Deferred<void>>()
  /** Those that wait, under their own address and under each that they need. */
  private readonly watchers = new Map<Address, Set<ServiceInstance>>()
  /** Those that the next review looks at. */
  private readonly due = new Set<ServiceInstance>()
  /** Only a newcomer can close a cycle, so each is searched from once. */
  private readonly unsearched = new Set<ServiceInstance>()
  private cancelWarning: (() => void) | undefined

  constructor(private readonly deps: StartupDeps) {
    deps.status.changes.add(() => this.review())
  }

  mustWait(instance: ServiceInstance): boolean {
    return this.isHeld(instance) || this.unmetNeeds(instance).length > 0
  }

  turn(instance: ServiceInstance): Promise<void> {
    const turn = this.waiting.get(instance) ?? deferred()
    this.waiting.set(instance, turn)
    for (const address of watchedBy(instance))
      entryOf(this.watchers, address, () => new Set<ServiceInstance>()).add(instance)
    this.due.add(instance)
    this.unsearched.add(instance)
    this.deps.status.changed()
    return turn.promise
  }

  begin(): void {
    this.deps.status.started = true
    for (const instance of this.waiting.keys()) this.due.add(instance)
    this.review()
  }

  /** A call waits for `entry`. Where that is for want of `start()`, a stream or a subscription would never say so. */
  warnIfUnstarted({ name, instances }: ServiceEntry): void {
    if (this.deps.status.started || ![...instances].some((instance) => this.isHeld(instance))) return
    const { clock, report } = this.deps.env
    const warning = `A call has waited ${UNSTARTED_MS / 1000} s for ${quote(name)}, which starts with the host. Call host.start().`
    this.cancelWarning ??= clock.after(UNSTARTED_MS, () => report.warn(warning))
  }

  /** The directory has changed at this address. */
  touch(address: Address): void {
    for (const instance of this.watchers.get(address) ?? []) this.due.add(instance)
  }

  /** The error for a service that didn't start, with the chain of those that wait for it. */
  failureOf(instance: ServiceInstance, thrown: unknown): BusError {
    const problem = `the set-up of ${quote(instance.entry.name)} threw: ${messageOf(thrown)}`
    return instance.blocked ?? failure([...this.dependentsOf(instance), instance.entry.name], problem, thrown)
  }

  private isHeld({ session, entry }: ServiceInstance): boolean {
    return !this.deps.status.started && session.info.kind === 'main' && isService(entry.address)
  }

  private entriesFor({ session }: ServiceInstance, need: Address): ServiceEntry[] {
    const own = session.instances.get(need)
    return own ? [own.entry] : this.deps.directory.live(need)
  }

  private unmetNeeds(instance: ServiceInstance): Address[] {
    const isUp = (need: Address): boolean =>
      instance.session.instances.get(need)?.up ??
      this.deps.directory.live(need).some(({ servers }) => servers.length > 0)
    return instance.needs.filter((need) => !isUp(need))
  }

  private review(): void {
    if (this.deps.status.started || this.deps.status.stopped) this.cancelWarning?.()
    const instances = [...(this.deps.status.stopped ? this.waiting.keys() : this.due)]
    const leadsToCycle = new Map<ServiceInstance, boolean>()
    this.due.clear()
    for (const instance of instances) {
      const turn = this.waiting.get(instance)
      if (!turn) continue
      const isWithdrawn = instance.session.instances.get(instance.entry.address) !== instance
      if (!isWithdrawn && this.mustWait(instance)) {
        instance.blocked = this.obstacleOf(instance) ?? this.cycleOf(instance, leadsToCycle)
        if (!instance.blocked) continue
      }
      this.waiting.delete(instance)
      this.unsearched.delete(instance)
      for (const address of watchedBy(instance)) leaveGroup(this.watchers, address, instance)
      if (instance.blocked) turn.reject(copyOf(instance.blocked))
      else turn.resolve()
    }
  }

  private obstacleOf(instance: ServiceInstance): BusError | undefined {
    const { directory, sessions, status } = this.deps
    const { stopped } = status
    if (stopped) return stopped
    if (this.isHeld(instance)) return undefined
    for (const need of this.unmetNeeds(instance)) {
      const entries = this.entriesFor(instance, need)
      for (const { supervisor } of entries) supervisor?.wake()
      if (entries.length > 0) continue
      const name = servedName(need)
      const chain = (): string[] => [...this.dependentsOf(instance), instance.entry.name, name]
      const cause = directory.at(need).find((entry) => entry.failure)?.failure
      if (cause) return failure(chain(), `${quote(name)} is down. ${cause.message}`, cause)
      if (this.deps.status.started && ![...sessions.groups.values()].some(({ supervisor }) => supervisor?.isBooting)) {
        return failure(chain(), `nobody serves ${quote(name)}. Register it, or take it out of \`needs\`.`)
      }
      // The end of a worker's boot changes nothing at this address.
      if (this.deps.status.started) this.due.add(instance)
    }
    return undefined
  }

  private awaitedBy(instance: ServiceInstance): ServiceInstance[] {
    return this.unmetNeeds(instance).flatMap((need) =>
      this.entriesFor(instance, need).flatMap(({ instances }) => [...instances]),
    )
  }

  /** `known` is shared by a review's searches, so that a graph with no cycle is walked once. */
  private cycleOf(instance: ServiceInstance, known: Map<ServiceInstance, boolean>): BusError | undefined {
    if (this.isHeld(instance) || !this.unsearched.delete(instance)) return undefined
    const leadsToCycle = (from: ServiceInstance): boolean => {
      // It counts as true while the search is below it, since to meet it there is to find a cycle.
      if (!known.has(from)) known.set(from, true).set(from, this.awaitedBy(from).some(leadsToCycle))
      return known.get(from) as boolean
    }
    const cycle = leadsToCycle(instance) ? this.cycleThrough(instance, [instance], new Set()) : undefined
    return cycle && failure(cycle, 'these services need each other in a cycle. Take one out of `needs`.')
  }

  private cycleThrough(
    instance: ServiceInstance,
    path: ServiceInstance[],
    seen: Set<ServiceInstance>,
  ): string[] | undefined {
    for (const next of this.awaitedBy(instance)) {
      if (next === path[0]) return [...path, next].map((each) => each.entry.name)
      if (seen.has(next)) continue
      const cycle = this.cycleThrough(next, [...path, next], seen.add(next))
      if (cycle) return cycle
    }
    return undefined
  }

  /** One chain of services that wait for `instance`, the outermost first. */
  private dependentsOf(instance: ServiceInstance): string[] {
    const starting = this.deps.sessions.all.flatMap(({ instances }) => [...instances.values()].filter(({ up }) => !up))
    const chain = [instance]
    for (;;) {
      const { address } = (chain[0] as ServiceInstance).entry
      const next = starting.find((each) => each.needs.includes(address) && !chain.includes(each))
      if (!next) return chain.slice(0, -1).map(({ entry }) => entry.name)
      chain.unshift(next)
    }
  }
}

function watchedBy({ entry, needs }: ServiceInstance): Address[] {
  return [entry.address, ...needs]
}

function failure(chain: string[], problem: string, cause?: unknown): BusError {
  return new BusError('INTERNAL_ERROR', `Could not start ${chain.join(' → ')}: ${problem}`, { data: { chain }, cause })
}
