import { BusError, quote } from '../../shared/base/bus-error.js'
import type { Environment } from '../../shared/protocol/environment.js'
import { copyOf } from '../directory/resolve.js'
import type { Sessions } from '../sessions/sessions.js'
import type { PeerSession } from '../state/records.js'
import { type Addressee, type AddresseeDeps, addresseesOf, nearestName } from './addressees.js'
import type { Delivery } from './delivery.js'
import { HeldMessages } from './held-messages.js'
import type { Names } from './names.js'
import type { Subscriber } from './subscriber.js'

/** A page chooses the names, so the search for near ones and the record of warnings both have a bound. */
const MAX_HINTS = 8
const MAX_WARNED = 1000

export interface AddressedDeps extends AddresseeDeps {
  readonly env: Environment
  readonly sessions: Pick<Sessions, 'groups' | 'all' | 'main'>
}

/** A publish with `to`. */
export interface Addressed {
  readonly topic: string
  readonly publisher: PeerSession
  readonly to: Names
  readonly bytes: number
  readonly timeoutMs: number
  readonly wait: boolean | undefined
  readonly retain: boolean | undefined
  /** Its listeners go in turns, so it waits for every addressee before any gets it. */
  readonly isOrdered: boolean
  readonly delivery: Delivery
  /** The addressees that it still waits for. */
  readonly awaited: Set<Addressee>
  /** Who would get it now, before groups are narrowed. */
  audience(): Subscriber[]
  narrow(audience: Subscriber[]): Subscriber[]
}

/** Delivers to what a publish names, and as a call does, wakes it and waits for it. */
export class AddressedPublishes {
  private readonly held: HeldMessages
  private readonly warned = new Set<string>()

  constructor(private readonly deps: AddressedDeps) {
    this.held = new HeldMessages(deps.env, deps.status)
  }

  async deliver(publish: Addressed): Promise<void> {
    const { delivery, awaited, isOrdered } = publish
    const audience = publish.audience()
    const absent = this.addressees(publish).filter((addressee) => this.mustWait(publish, addressee, audience))
    for (const addressee of absent) awaited.add(addressee)
    const isLate = (subscriber: Subscriber): boolean => absent.some((addressee) => addressee.covers(subscriber))
    const deliverTo = (subscribers: Subscriber[]): Promise<void> => delivery.deliver(publish.narrow(subscribers))
    if (absent.length === 0) return deliverTo(audience)
    const present = isOrdered ? undefined : deliverTo(audience.filter((each) => !isLate(each)))
    const arrivals = absent.map(
      (addressee) =>
        new Promise<void>((resolve) => {
          this.held.add(addressee, publish.bytes, publish.timeoutMs, (failure) => {
            awaited.delete(addressee)
            if (failure) this.fail(publish, addressee.name, failure)
            resolve(failure || isOrdered ? undefined : deliverTo(publish.audience().filter(addressee.covers)))
          })
        }),
    )
    await Promise.all([present, ...arrivals])
    if (isOrdered) await deliverTo(publish.audience())
  }

  private addressees(publish: Addressed): Addressee[] {
    const found = new Map<object, Addressee>()
    let unknown = 0
    for (const named of publish.to.list) {
      const addressees = addresseesOf(this.deps, named)
      if (!addressees)
        this.failUnknown(publish, typeof named === 'string' ? named : named.service, ++unknown <= MAX_HINTS)
      for (const each of addressees ?? []) found.set(each.key, each)
    }
    // A worker's name covers the services in it.
    return [...found.values()].filter(
      ({ key, supervisor }) => !supervisor || key === supervisor || !found.has(supervisor),
    )
  }

  private mustWait(publish: Addressed, addressee: Addressee, audience: Subscriber[]): boolean {
    const listeners = audience.filter(addressee.covers)
    const state = addressee.state()
    if (state instanceof BusError) {
      // A service that is stopping still listens.
      if (listeners.length === 0) this.fail(publish, addressee.name, state)
      return false
    }
    addressee.supervisor?.wake()
    addressee.supervisor?.keepAwake()
    return this.held.has(addressee) || (state === 'coming' && listeners.every(({ session }) => session.retired))
  }

  private fail({ delivery, wait, topic }: Addressed, name: string, failure: BusError): void {
    if (wait) delivery.note(name, copyOf(failure))
    else if (failure !== this.deps.status.stopped)
      this.warnOnce(
        `${topic} ${name} ${failure.code}`,
        () => `${topic} did not reach ${quote(name)}: ${failure.message}`,
      )
  }

  private failUnknown({ delivery, wait, retain, topic, publisher }: Addressed, name: string, hints: boolean): void {
    const problem = (viewer: PeerSession): string =>
      `${topic} was published to ${quote(name)}, which is no service and no peer.${hints ? nearestName(this.deps, name, viewer) : ''}`
    if (wait) delivery.note(name, new BusError('METHOD_NOT_FOUND', problem(publisher)))
    // What is retained may be meant for a window that has yet to open.
    else if (!retain && hints) this.warnOnce(`${topic} ${name}`, () => problem(this.deps.sessions.main))
  }

  private warnOnce(key: string, text: () => string): void {
    if (this.warned.has(key) || this.warned.size >= MAX_WARNED) return
    this.warned.add(key)
    this.deps.env.report.warn(text())
  }
}
