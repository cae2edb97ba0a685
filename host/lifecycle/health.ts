import * as z from 'zod'
import { messageOf } from '../../shared/base/bus-error.js'
import type { Clock } from '../../shared/base/clock.js'
import { isService } from '../../shared/contract/address.js'
import type { Health, HealthStatus } from '../../shared/contract/health.js'
import { parse } from '../../shared/contract/schema.js'
import { isWeb } from '../../shared/protocol/identity.js'
import type { Directory } from '../directory/directory.js'
import type { ServiceEntry, ServiceInstance } from '../state/records.js'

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

const HealthReply = z.object({
  status: z.enum(['healthy', 'degraded', 'unhealthy']),
  message: z.string().optional(),
  details: z.unknown().optional(),
})

const WORST_FIRST = ['unhealthy', 'degraded'] as const

async function check(clock: Clock, { session, entry, up }: ServiceInstance, timeoutMs: number): Promise<Health> {
  if (!up) return { status: 'degraded', message: 'It is starting.' }
  const answer = session.ask('health', { address: entry.address })
  if (!(await clock.within(timeoutMs, answer))) {
    return { status: 'unhealthy', message: `Its check got no answer in ${timeoutMs} ms.` }
  }
  try {
    return parse(HealthReply, await answer, 'BAD_RESULT', 'Its check gave a bad answer', 'health') as Health
  } catch (error) {
    return { status: 'unhealthy', message: messageOf(error) }
  }
}

function checksOf(
  directory: Directory,
  clock: Clock,
  entry: ServiceEntry,
  timeoutMs: number,
): (Health | Promise<Health>)[] {
  const { failure, instances, group } = entry
  if (failure) {
    const { supervisor, spawned } = entry
    const isReplaced = !isWeb(group) && directory.live(entry.address).length > 0
    const isMissed = supervisor && (supervisor.isInstance || spawned) ? !supervisor.wasStopped : !isReplaced
    return isMissed ? [{ status: 'unhealthy', message: failure.message }] : []
  }
  if (instances.size > 0) return [...instances].map((instance) => check(clock, instance, timeoutMs))
  if (isWeb(group) && !entry.spawned) return []
  return [
    entry.supervisor?.isAsleep
      ? { status: 'healthy', message: 'It is asleep.' }
      : { status: 'degraded', message: 'It is starting.' },
  ]
}

export async function gatherHealth(directory: Directory, clock: Clock, timeoutMs: number): Promise<HealthReport> {
  const entries = directory.all().filter(({ address }) => isService(address))
  const services = await Promise.all(
    entries.flatMap((entry) =>
      checksOf(directory, clock, entry, timeoutMs).map(async (health) => ({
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
