import { messageOf } from '../../shared/base/bus-error.js'
import { isService } from '../../shared/contract/address.js'
import { parse } from '../../shared/contract/schema.js'
import type { Health, HealthStatus } from '../../shared/contract/service.js'
import { isWeb } from '../../shared/protocol/identity.js'
import type { ServiceEntry, ServiceInstance } from '../directory/directory.js'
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

async function check(hub: Hub, { session, entry, up }: ServiceInstance, timeoutMs: number): Promise<Health> {
  if (!up) return { status: 'degraded', message: 'It is starting.' }
  const answer = session.ask('health', { address: entry.address })
  if (!(await hub.core.clock.within(timeoutMs, answer))) {
    return { status: 'unhealthy', message: `Its check got no answer in ${timeoutMs} ms.` }
  }
  try {
    return parse(HealthReply, await answer, 'BAD_RESULT', 'Its check gave a bad answer', 'health') as Health
  } catch (error) {
    return { status: 'unhealthy', message: messageOf(error) }
  }
}

function checksOf(hub: Hub, entry: ServiceEntry, timeoutMs: number): (Health | Promise<Health>)[] {
  const { failure, instances, group } = entry
  if (failure) {
    const isReplaced = !isWeb(group) && hub.directory.live(entry.address).length > 0
    return isReplaced ? [] : [{ status: 'unhealthy', message: failure.message }]
  }
  if (instances.size > 0) return [...instances].map((instance) => check(hub, instance, timeoutMs))
  if (isWeb(group)) return []
  return [
    group.isAsleep()
      ? { status: 'healthy', message: 'It is asleep.' }
      : { status: 'degraded', message: 'It is starting.' },
  ]
}

export async function gatherHealth(hub: Hub, timeoutMs: number): Promise<HealthReport> {
  const entries = hub.directory.all().filter(({ address }) => isService(address))
  const services = await Promise.all(
    entries.flatMap((entry) =>
      checksOf(hub, entry, timeoutMs).map(async (health) => ({
        namespace: entry.name,
        peer: entry.group.name,
        ...(await health),
      })),
    ),
  )
  return {
    status: WORST_FIRST.find((status) => services.some((each) => each.status === status)) ?? 'healthy',
    services,
  }
}
