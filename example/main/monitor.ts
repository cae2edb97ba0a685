import { isDeepStrictEqual } from 'node:util'
import { implement, type OutputOf, type Service } from 'portbus'
import type { Worker } from 'portbus/main'
import { monitor, type WorkerState } from '../shared/contracts.js'

const SAMPLE_MS = 100

type Sample = OutputOf<typeof monitor.pool>

function sample(pool: Worker): Sample {
  const { processes, queued, restarts, state } = pool.stats()
  const workers = processes.map(({ pid, state, running }): WorkerState => {
    return { pid, state: state === 'starting' ? state : running > 0 ? 'busy' : 'idle' }
  })
  return { workers, queued, restarts, stopped: state === 'failed' || state === 'stopped' }
}

export function monitorService(pool: Worker): Service<typeof monitor> {
  return implement(monitor, (service) => {
    let last: Sample | undefined
    const timer = setInterval(() => {
      const now = sample(pool)
      if (!isDeepStrictEqual(now, last)) service.emit.pool(now)
      last = now
    }, SAMPLE_MS)
    service.onStop(() => clearInterval(timer))

    return {
      kill({ pid }, call) {
        // A page may end one of these workers, and no other process.
        if (!pool.pids.includes(pid)) call.fail('NO_SUCH_WORKER')
        process.kill(pid, 'SIGKILL')
      },
      revive: () => pool.restart(),
    }
  })
}
