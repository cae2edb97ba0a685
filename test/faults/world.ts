import type { WindowGroup } from '../../host/sessions/window-group.js'
import type { WorkerOptions } from '../../host/workers/api/options.js'
import type { Worker } from '../../host/workers/api/worker.js'
import type { Grant } from '../../shared/contract/grant.js'
import type { Limits } from '../../shared/protocol/limits.js'
import { createTestHost, type TestHost } from '../../testing/test-host.js'
import type { TestPage } from '../../testing/test-page.js'
import { far, inWindow, near, probeService } from './probe.js'
import { RawPage } from './raw-page.js'

export const FULL_GRANT: Grant = { call: [near, far, inWindow], publish: ['**'], subscribe: ['**'] }

export interface World {
  readonly host: TestHost
  readonly worker: Worker
  readonly page: TestPage
}

/** A started test host, with `near` in main, `far` in a worker, and a page that may use both. */
export async function createWorld(limits: Partial<Limits> = {}, options: WorkerOptions = {}): Promise<World> {
  const host = createTestHost({ limits })
  void host.register(probeService(near))
  const worker = host.spawn((serve) => serve(probeService(far)), { serves: [far], ...options })
  await host.start()
  const page = host.connect({ name: 'page', ...FULL_GRANT })
  await page.ready
  return { host, worker, page }
}

/** A window named "raw". Each call of `load` gives a page of it. */
export function rawWindow(host: TestHost, grant: Grant): { group: WindowGroup; load(): RawPage } {
  const group = host.addWindow('raw', grant)
  const load = (): RawPage => {
    const [own, hosts] = host.platform.createChannel('raw', 'main')
    group.admit(hosts, { origin: 'file://' })
    return new RawPage(own)
  }
  return { group, load }
}

/** Memory ports deliver by microtask, so after this everything that was under way has arrived. */
export function quiet(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve))
}
