import type { Scope } from '../apps/inspected/main.js'
import type { InPage } from '../apps/inspected/page.js'
import { appTest, expect } from '../support/app.js'
import { inspect, rowsOf } from './inspected-app.js'

declare const bus: InPage['bus']

const test = appTest<Scope>('inspected', { leaks: false })

test('lists what was open before it was, and again after it reloads', async ({ app }) => {
  const editor = await app.window('editor')
  await editor.evaluate(async () => {
    void bus.search.reindex().catch(() => {})
    await bus.notes.saved.subscribe(() => {}).ready
  })
  await expect.poll(() => app.evaluate(({ host }) => host.worker('indexer')?.stats().running)).toBe(1)
  const inspector = await inspect(app)
  const named = (name: string) => rowsOf(inspector).filter({ hasText: name })
  for (const _ of ['opened', 'reloaded']) {
    await expect(named('notes.saved')).toHaveText([/editor.*main/])
    await expect(named('search.reindex')).toHaveText([/editor.*indexer/])
    await inspector.screenshot({ path: test.info().outputPath('inspector.png') })
    await inspector.reload()
  }
})
