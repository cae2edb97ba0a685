import { onTestFinished } from 'vitest'
import type { AnyService } from '../../shared/index.js'
import { createTestHost, type TestHostOptions } from '../../testing/index.js'

/** A running test host with these services in main. It stops when the test ends. */
export async function startedHost(services: AnyService[] = [], options: TestHostOptions = {}) {
  const host = createTestHost(options)
  onTestFinished(() => host.stop())
  for (const service of services) host.register(service)
  await host.start()
  return host
}

/** In-memory ports deliver by microtask, so everything that was on its way has arrived by the next task. */
export function delivered() {
  return new Promise(setImmediate)
}

export function never() {
  return new Promise(() => {})
}
