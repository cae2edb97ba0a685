import { noop } from '../../shared/base/async.js'
import { quote } from '../../shared/base/bus-error.js'
import { entryOf } from '../../shared/base/collections.js'
import type { Address } from '../../shared/contract/address.js'
import type { Environment } from '../../shared/protocol/environment.js'
import type { ServiceInstance } from '../state/records.js'

/** Stops each instance after those that need it. One that takes too long is reported and left behind. */
export async function stopInOrder(env: Environment, instances: ServiceInstance[], drainMs: number): Promise<void> {
  const { clock, limits, report } = env
  const stops = new Map<ServiceInstance, Promise<void>>()
  const dependents = new Map<Address, ServiceInstance[]>()
  for (const instance of instances)
    for (const need of instance.needs) entryOf(dependents, need, (): ServiceInstance[] => []).push(instance)
  const stop = (instance: ServiceInstance): Promise<void> => {
    if (!stops.has(instance)) {
      // Set first, so that services that wait in a cycle don't wait for each other here.
      stops.set(instance, Promise.resolve())
      stops.set(instance, stopAfterDependents(instance))
    }
    return stops.get(instance) as Promise<void>
  }
  const stopAfterDependents = async ({ session, entry }: ServiceInstance): Promise<void> => {
    await Promise.all((dependents.get(entry.address) ?? []).map(stop))
    const stopping = session.ask('stop', { address: entry.address, drainMs }).catch(noop)
    if (await clock.within(drainMs + limits.stopMs, stopping)) return
    report.warn(`${quote(entry.name)} in ${quote(session.info.name)} did not stop within limits.stopMs.`)
  }
  await Promise.all(instances.map(stop))
}
