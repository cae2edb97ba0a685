import { isService } from '../../access/address.js'
import { parse } from '../../contract/schema.js'
import type { Health, HealthStatus } from '../../contract/service.js'
import { messageOf } from '../../errors/bus-error.js'
import { isWeb } from '../../peer/identity.js'
import type { Claim, Offer } from '../directory/directory.js'
import type { Hub } from '../hub.js'
import { HealthReply } from '../page-params.js'

export interface ServiceHealth extends Health {
  readonly namespace: string
  /** The name of the peer that it runs in. A pool has an entry for each process. */
  readonly peer: string
}

export interface HealthReport {
  /** The worst of the services'. */
  readonly status: HealthStatus
  readonly services: ServiceHealth[]
}

const WORST_FIRST = ['unhealthy', 'degraded'] as const

async function check(hub: Hub, { member, offer, up }: Claim, timeoutMs: number): Promise<Health> {
  if (!up) return { status: 'degraded', message: 'It is starting.' }
  const answer = member.ask('health', { address: offer.address })
  if (!(await hub.core.clock.within(timeoutMs, answer))) {
    return { status: 'unhealthy', message: `Its check got no answer in ${timeoutMs} ms.` }
  }
  try {
    return parse(HealthReply, await answer, 'BAD_RESULT', 'Its check gave a bad answer', 'health') as Health
  } catch (error) {
    return { status: 'unhealthy', message: messageOf(error) }
  }
}

function checksOf(hub: Hub, offer: Offer, timeoutMs: number): (Health | Promise<Health>)[] {
  const { failure, claims, place } = offer
  if (failure) {
    const isReplaced = !isWeb(place) && hub.directory.live(offer.address).length > 0
    return isReplaced ? [] : [{ status: 'unhealthy', message: failure.message }]
  }
  if (claims.size > 0) return [...claims].map((claim) => check(hub, claim, timeoutMs))
  if (isWeb(place)) return []
  return [
    place.isAsleep()
      ? { status: 'healthy', message: 'It is asleep.' }
      : { status: 'degraded', message: 'It is starting.' },
  ]
}

export async function gatherHealth(hub: Hub, timeoutMs: number): Promise<HealthReport> {
  const offers = hub.directory.all().filter(({ address }) => isService(address))
  const services = await Promise.all(
    offers.flatMap((offer) =>
      checksOf(hub, offer, timeoutMs).map(async (health) => ({
        namespace: offer.name,
        peer: offer.place.name,
        ...(await health),
      })),
    ),
  )
  return {
    status: WORST_FIRST.find((status) => services.some((each) => each.status === status)) ?? 'healthy',
    services,
  }
}
