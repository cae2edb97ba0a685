import { test } from '@playwright/test'
import { SOAK } from '../../test/faults/soak.js'
import { expect, runAlone } from './faults-app.js'

const steps = SOAK.isOn ? 300 : 12

test(`${steps} crashes, kills, reloads and grant changes under traffic settle every call and leave nothing`, async () => {
  const timeoutMs = 60_000 + steps * 4000
  test.setTimeout(timeoutMs + 30_000)
  const report = await runAlone('chaos', timeoutMs, { CHAOS_SEED: String(SOAK.seed), CHAOS_STEPS: String(steps) })
  if (SOAK.isOn) console.log(report)
  // Three windows and the worker.
  expect(report).toMatchObject({ wrong: [], left: 0, links: 4 })
  expect(report.outcomes.OK).toBeGreaterThan(0)
  expect(report.outcomes.RUN).toBeGreaterThan(0)
  expect(report.outcomes.PEER_GONE).toBeGreaterThan(0)
  expect(report.heapGrowth).toBeLessThan(5_000_000)
})
