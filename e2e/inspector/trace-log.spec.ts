import type { InPage } from '../apps/inspected/page.js'
import { appTest, expect } from '../support/app.js'

declare const bus: InPage['bus']

const test = appTest('inspected', { env: { TRACE: 'on' }, ready: (app) => app.window('preview') })

test('the trace option logs a call on a direct link, without its payload', async ({ app }) => {
  const editor = await app.window('editor')
  await editor.evaluate(() => bus.spelling.check('private'))
  await expect.poll(() => app.output).toMatch(/\(trace\) call spelling\.check editor -> speller [\d.]+ ms .* ok/)
  expect(app.output).not.toContain('private')
})
