import type { BaseHost } from '../host/host.js'
import type { ServiceHealth } from '../host/lifecycle/health.js'
import type { TraceOptions } from '../shared/features/tracing/record.js'
import { mapOf } from './bus-map.js'
import type { Feed } from './feed.js'

const MAP_MS = 250
/** Health checks are the app's own code, so they run less often. */
const HEALTH_MS = 2000

/** Keeps `feed` up to date with the host's traffic, peers and health. Returns what stops that. */
export function watchHost(
  host: BaseHost,
  feed: Feed,
  options: Pick<TraceOptions, 'payloads' | 'maxPayloadSize' | 'contexts'>,
): () => void {
  const stopTracing = host.trace((record) => feed.add(record), {
    ...options,
    pending: true,
    onDrop: (count) => feed.drop(count),
  })
  let health: ServiceHealth[] = []
  let isChecking = false
  const drawMap = (): void => feed.setMap(mapOf(host, health))
  const checkHealth = async (): Promise<void> => {
    if (isChecking) return
    isChecking = true
    health = (await host.health()).services
    isChecking = false
  }
  const timers = [setInterval(drawMap, MAP_MS), setInterval(checkHealth, HEALTH_MS)]
  drawMap()
  void checkHealth()
  return () => {
    stopTracing()
    for (const timer of timers) clearInterval(timer)
  }
}
