import type { BaseHost } from '../host/host.js'
import type { ServiceHealth } from '../host/lifecycle/health.js'
import type { TraceOptions } from '../shared/features/tracing/record.js'
import { mapOf } from './bus-map.js'
import type { Feed } from './feed.js'
import { LiveWatch } from './live-watch.js'
import { RunWatch } from './run-watch.js'

const MAP_MS = 250
const LIVE_MS = 500
const PAYLOAD_SIZE = 4096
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
  const { payloads, maxPayloadSize = PAYLOAD_SIZE } = options
  const live = new LiveWatch(host, payloads ? maxPayloadSize : 0, (rows) => feed.setLive(rows))
  const runs = new RunWatch(host, payloads ? maxPayloadSize : 0)
  feed.cancelRun = (run): void => runs.cancel(run)
  const timers = [
    setInterval(() => feed.setRuns(runs.list()), MAP_MS),
    setInterval(() => live.poll(), LIVE_MS),
    setInterval(drawMap, MAP_MS),
    setInterval(checkHealth, HEALTH_MS),
  ]
  drawMap()
  live.poll()
  void checkHealth()
  return () => {
    stopTracing()
    live.stop()
    for (const timer of timers) clearInterval(timer)
  }
}
