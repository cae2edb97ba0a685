import type { Page } from '@playwright/test'
import type { InspectorOptions } from 'portbus/inspector'
import type { Scope } from '../apps/inspected/main.js'
import type { App } from '../support/app.js'

/** Opens the inspector, and gives its page once every peer is tracing. */
export async function inspect(app: App<Scope>, options: InspectorOptions = {}): Promise<Page> {
  await Promise.all([app.window('editor'), app.window('preview')])
  const opened = app.electron.waitForEvent('window')
  await app.evaluate(async ({ host, openInspector }, given) => void (await openInspector(host, given)), options)
  return opened
}

export function rowsOf(inspector: Page, grid = 'Exchanges') {
  return inspector.getByRole('grid', { name: grid }).getByRole('rowgroup').getByRole('row')
}
