import { forbidden, mayCall, mayServe, servedName } from '../../access/access.js'
import { type Address, isService, labelOf } from '../../access/address.js'
import { noSuchMethod } from '../../contract/describe.js'
import { BusError, quote } from '../../errors/bus-error.js'
import { didYouMean } from '../../errors/nearest.js'
import type { HostOps, ParamsOf } from '../../peer/control.js'
import { isWeb } from '../../peer/identity.js'
import type { Hub } from '../hub.js'
import type { Member } from '../members/member.js'
import type { Offer } from './directory.js'

type Wanted = ParamsOf<HostOps['resolve']>

/** Each call gets an error of its own, since a call marks the one that it rejects with. */
export function copyOf({ code, message, data, cause }: BusError): BusError {
  return new BusError(code, message, { data, cause })
}

function visibleMethods(caller: Member, { members, address }: Offer): string[] {
  return [...(members?.keys() ?? [])].filter((name) => mayCall(caller.access, address, name))
}

function hint(hub: Hub, caller: Member, address: Address, method: string): string {
  const visible = hub.directory.all().filter((offer) => mayCall(caller.access, offer.address))
  const names = visible.flatMap((offer) => {
    if (!isService(offer.address)) return offer.address
    const methods = offer.members ? visibleMethods(caller, offer) : [method]
    return methods.filter((name) => mayCall(caller.access, offer.address, name)).map((name) => `${offer.name}.${name}`)
  })
  return didYouMean(labelOf(address, method), names)
}

/** The same whether or not the address exists, so a peer learns nothing outside its grant. */
export function refusalOf(
  hub: Hub,
  caller: Member,
  address: Address,
  method: string,
  spelled?: string,
): BusError | undefined {
  if (mayCall(caller.access, address, isService(address) ? method : undefined)) return undefined
  return forbidden(caller.info, 'call', labelOf(address, method, spelled), hint(hub, caller, address, method))
}

function whyNobody(hub: Hub, caller: Member, { address, method, spelled, target, seen }: Wanted): BusError {
  const failed = hub.directory.at(address).find((offer) => offer.failure && isAimedAt(offer, target))
  if (failed?.failure) return copyOf(failed.failure)
  const name = quote(servedName(address))
  const place = target === undefined ? undefined : hub.places.get(target)
  if (seen && !(place && isWeb(place) && !mayServe(place.access, address))) {
    const what = target === undefined ? `${name} is no longer served` : `${quote(target)} no longer serves ${name}`
    return new BusError('PEER_GONE', `${what}: it has closed or stopped.`)
  }
  if (target !== undefined) {
    const fix = `Check the peer's name, and that ${name} is in its \`serve\` grant.`
    return new BusError('METHOD_NOT_FOUND', `No peer named ${quote(target)} serves ${name}. ${fix}`)
  }
  const fix = isService(address) ? "Register it, or list it in a worker's `serves`." : 'Bind it first.'
  const advice = hint(hub, caller, address, method) || ` ${fix}`
  return new BusError('METHOD_NOT_FOUND', `Nobody serves ${quote(labelOf(address, method, spelled))}.${advice}`)
}

function isAimedAt(offer: Offer, target: string | undefined): boolean {
  return target === undefined || offer.names.includes(target)
}

/** The one offer that a call goes to, now or once it is up. Throws why there is none. */
export function resolve(hub: Hub, caller: Member, wanted: Wanted): Offer {
  const { address, method, target } = wanted
  const refusal = refusalOf(hub, caller, address, method, wanted.spelled)
  if (refusal) throw refusal
  const offers = hub.directory.live(address).filter((offer) => isAimedAt(offer, target))
  const [offer] = offers
  if (hub.stopped && !offer?.servers.length) throw copyOf(hub.stopped)
  if (!offer) throw whyNobody(hub, caller, wanted)
  if (offers.length > 1) {
    const peers = offers.map(({ place }) => place.name)
    const problem = `${quote(offer.name)} is served by ${peers.map(quote).join(' and ')}.`
    throw new BusError('AMBIGUOUS', `${problem} Name one with { peer }, or call each with useAll.`, { data: { peers } })
  }
  if (offer.members?.has(method) === false) throw noSuchMethod(offer.name, method, visibleMethods(caller, offer))
  return offer
}
