import { forbidden, mayCall, mayServe, servedName } from '../../access/access.js'
import { type Address, labelOf } from '../../access/address.js'
import type { AnyContract } from '../../contract/contract.js'
import { describeMembers, type MemberInfo } from '../../contract/describe.js'
import { BusError, quote } from '../../errors/bus-error.js'
import type { DirectoryChanges, HostOps, ParamsOf, Provider } from '../../peer/control.js'
import { isWeb } from '../../peer/identity.js'
import { type Deferred, deferred } from '../../support/async.js'
import { entryOf, leaveGroup } from '../../support/collections.js'
import type { Member } from '../members/member.js'
import type { Place } from '../members/place.js'

/** One peer's hold on an address, from `register` or `bind` until it lets go. */
export interface Claim {
  readonly member: Member
  readonly offer: Offer
  readonly needs: Address[]
  up: boolean
  /** Resolves once it is up or withdrawn, and rejects if it fails to start. */
  readonly settled: Deferred<void>
  /** Why its turn will never come. */
  blocked?: BusError
}

/** An address that a place serves, is expected to serve, or failed to. */
export class Offer {
  readonly claims = new Set<Claim>()
  /** Calls wait for it while nobody claims it. */
  expected = false
  /** As its author spelled it. */
  name: string
  contract: AnyContract | undefined
  members: Map<string, MemberInfo> | undefined
  needs: Address[] = []
  setUpFailure: BusError | undefined

  constructor(
    readonly address: Address,
    readonly place: Place,
  ) {
    this.name = servedName(address)
  }

  get failure(): BusError | undefined {
    return this.place.failure ?? this.setUpFailure
  }

  get servers(): Member[] {
    return [...this.claims].filter(({ up, member }) => up && !member.retired).map(({ member }) => member)
  }

  /** The names that a caller may aim at. */
  get names(): string[] {
    return [...new Set([this.place.name, ...[...this.claims].map(({ member }) => member.info.name)])]
  }
}

/** Who serves each address. */
export class Directory {
  private readonly offers = new Map<Address, Map<Place, Offer>>()

  constructor(private readonly onChange: (address: Address) => void) {}

  get addresses(): Address[] {
    return [...this.offers.keys()]
  }

  /** Failed offers included. */
  at(address: Address): Offer[] {
    return [...(this.offers.get(address)?.values() ?? [])].filter(({ place }) => !place.isolated)
  }

  /** With the namespace in its author's letter case. */
  labelOf(address: Address, method: string): string {
    return labelOf(address, method, this.offers.get(address)?.values().next().value?.name)
  }

  all(): Offer[] {
    return this.addresses.flatMap((address) => this.at(address))
  }

  of(place: Place): Offer[] {
    return [...this.offers.values()].flatMap((offers) => offers.get(place) ?? [])
  }

  /** The offers that a call can go to. Where main or a worker holds the name, no window's counts. */
  live(address: Address): Offer[] {
    const offers = this.at(address).filter(({ failure }) => !failure)
    const reserved = offers.find(({ place }) => !isWeb(place))
    return reserved ? [reserved] : offers
  }

  /** An address as one peer may see it. */
  entryFor(viewer: Member, address: Address): DirectoryChanges[number] {
    const { access } = viewer
    const providerOf = (offer: Offer): Provider => ({
      names: offer.names,
      peers: offer.servers.map(({ info }) => info.id),
      queued: offer.place.queue !== undefined,
      members: offer.members && new Map([...offer.members].filter(([name]) => mayCall(access, address, name))),
      contract: viewer.link.local ? offer.contract : undefined,
    })
    return [address, mayCall(access, address) ? this.live(address).map(providerOf) : []]
  }

  /** Throws if the address is another's. */
  checkFree(place: Place, address: Address): void {
    if (place.isolated) return
    const holds = (offer: Offer): boolean => !isWeb(offer.place) || (!isWeb(place) && offer.claims.size > 0)
    const holder = this.live(address).find((offer) => offer.place !== place && holds(offer))
    if (holder) throw taken(address, holder.place.name)
  }

  expect(place: Place, address: Address, contract: AnyContract | undefined): void {
    const offer = this.offerOf(place, address)
    offer.expected = true
    if (contract) {
      offer.contract = contract
      offer.name = contract.$namespace
      offer.members = describeMembers(contract)
    }
    this.onChange(address)
  }

  unexpect(offer: Offer): void {
    offer.expected = false
    offer.setUpFailure = undefined
    this.tidy(offer)
  }

  claim(member: Member, { address, name, members, needs }: ParamsOf<HostOps['claim']>): Claim {
    const { place, info } = member
    if (!mayServe(member.access, address)) throw forbidden(info, 'serve', servedName(address))
    if (member.retired)
      throw new BusError('PEER_GONE', `${quote(info.name)} is on its way out, and serves nothing new.`)
    this.checkFree(place, address)
    const offer = this.offerOf(place, address)
    const rival = [...offer.claims].find((claim) => claim.member === member || isWeb(place))
    if (rival) throw taken(address, rival.member.info.name)
    const claim: Claim = { member, offer, needs, up: false, settled: deferred() }
    // What main knows of a window's contract outranks what the window says.
    if (!offer.contract || !isWeb(place)) Object.assign(offer, { name, members })
    offer.needs = needs
    offer.setUpFailure = undefined
    offer.expected ||= place.kind === 'utility'
    offer.claims.add(claim)
    member.claims.set(address, claim)
    this.onChange(address)
    return claim
  }

  markUp(claim: Claim): void {
    claim.up = true
    this.onChange(claim.offer.address)
    claim.settled.resolve()
  }

  release(claim: Claim, setUpFailure?: BusError): void {
    const { offer, member } = claim
    offer.claims.delete(claim)
    member.claims.delete(offer.address)
    if (offer.claims.size === 0) offer.setUpFailure = setUpFailure
    if (setUpFailure) claim.settled.reject(setUpFailure)
    else claim.settled.resolve()
    this.tidy(offer)
  }

  /** Announces the place's offers again, after a change to the place or to one of its members. */
  touch(place: Place): void {
    for (const { address } of this.of(place)) this.onChange(address)
  }

  private offerOf(place: Place, address: Address): Offer {
    const offers = entryOf(this.offers, address, () => new Map<Place, Offer>())
    // An ended worker's offer only says why nobody serves the address, so its successor makes it pointless.
    if (!isWeb(place) && !place.isolated) {
      for (const other of offers.keys()) if (other !== place && !isWeb(other) && other.failure) offers.delete(other)
    }
    return entryOf(offers, place, () => new Offer(address, place))
  }

  private tidy(offer: Offer): void {
    const isEmpty = !offer.expected && !offer.setUpFailure && offer.claims.size === 0
    if (isEmpty && this.offers.get(offer.address)?.get(offer.place) === offer)
      leaveGroup(this.offers, offer.address, offer.place)
    this.onChange(offer.address)
  }
}

function taken(address: Address, holder: string): BusError {
  const problem = `${quote(servedName(address))} is already served by ${quote(holder)}.`
  return new BusError('CONFLICT', `${problem} Only windows may share a name: pick another.`)
}
