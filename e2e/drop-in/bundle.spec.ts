import { fileURLToPath } from 'node:url'
import { expect, test } from '@playwright/test'
import { rolldown } from 'rolldown'

test('a preload that only exposes the bridge is bundled without a second peer', async () => {
  const code = `export { exposeBridge } from ${JSON.stringify(fileURLToPath(import.meta.resolve('portbus/preload')))}`
  const app = { name: 'app', resolveId: (id) => (id === 'app' ? id : null), load: (id) => (id === 'app' ? code : null) }
  const { output } = await (
    await rolldown({ input: 'app', tsconfig: false, external: ['electron'], plugins: [app] })
  ).generate()
  const kept = Object.entries(output[0].modules).flatMap(([path, { renderedLength }]) =>
    renderedLength > 0 ? path : [],
  )
  expect(kept.filter((path) => /check-process/.test(path))).toHaveLength(1)
  expect(kept.filter((path) => /shared.(values|contract|rpc|features)/.test(path))).toEqual([])
})
