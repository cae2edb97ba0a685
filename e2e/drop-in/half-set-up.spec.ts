import type { Scope } from '../apps/drop-in/main.js'
import { appTest, expect } from '../support/app.js'

const test = appTest('drop-in')

for (const [missing, env] of [
  ['captureIpc', { UNCAPTURED: '1' }],
  ['a host', { RAW: '1', DROP_IN: '1' }],
] as const) {
  test(`without ${missing}, the drop-in says what to call`, async ({ launch }) => {
    const { electron } = await launch({ env })
    await expect.poll(() => electron.evaluate(() => 'stage' in globalThis)).toBe(true)
    const errors = await electron.evaluate(async () => {
      const { inPreload } = await (globalThis as unknown as { stage: Scope }).stage.open()
      return inPreload(async (ipc) => [
        await ipc.invoke('add').catch((error) => error.message),
        await (async () => ipc.sendSync('add'))().catch((error) => error.message),
      ])
    })
    expect(errors).toEqual(Array(2).fill(expect.stringContaining('captureIpc(host) in the main process')))
  })
}
