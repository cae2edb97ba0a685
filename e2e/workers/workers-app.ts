import { readFileSync } from 'node:fs'
import type { Scope } from '../apps/workers/main.js'
import type { Tools } from '../apps/workers/page.js'
import { appTest } from '../support/app.js'

export type { Scope }
export type InPage = typeof globalThis & Tools & { kept: unknown }

/** Each test spawns what it needs, and finds nothing of the last one's. */
export function workersTest(env: Record<string, string> = {}) {
  const test = appTest<Scope>('workers', { per: 'file', env, ready: (app) => app.window('page') })
  test.afterEach(({ app }) => app.evaluate(({ reset }) => reset()))
  return test
}

/** Of a process that the test's own app started. */
export function isAlive(pid: number) {
  try {
    // In a container, nobody may collect an orphan that has exited.
    if (process.platform === 'linux') return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'))
    return process.kill(pid, 0)
  } catch {
    return false
  }
}
