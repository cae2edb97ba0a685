import { mkdirSync, mkdtempSync, realpathSync } from 'node:fs'
import { join } from 'node:path'
import type { Page } from '@playwright/test'
import type { Scope } from '../apps/services/main.js'
import type { Bus } from '../apps/services/page.js'
import { type App, appTest } from '../support/app.js'

export { expect } from '../support/app.js'
export type ServicesApp = App<Scope>

declare global {
  const bus: Bus
}

// biome-ignore lint/suspicious/noExplicitAny: each test says what it expects
export type Call = (name: string, params?: unknown) => Promise<any>

/** Calls from the page. A failure is thrown here with its code, which Playwright would drop. */
export function callerIn(page: Page): Call {
  return async (name, params) => {
    const { result, error } = await page.evaluate(
      ([name, params]) =>
        bus.peer.invoke(name, params).then(
          (result) => ({ result, error: undefined }),
          ({ code, message, data }) => ({ result: undefined, error: { code, message, data } }),
        ),
      [name, params] as const,
    )
    if (error) throw Object.assign(new Error(error.message), error)
    return result
  }
}

export async function openPage(app: ServicesApp, ...args: Parameters<Scope['open']>): Promise<Page> {
  await app.evaluate(({ open }, args) => open(...args), args)
  return app.window(args[0])
}

export function closeWindow(app: ServicesApp, name: string): Promise<void> {
  return app.evaluate(({ host }, name) => host.windowOf(name)?.destroy(), name)
}

interface Fixtures {
  /** The window named "editor", and its calls. */
  editor: Page
  call: Call
  /** An empty folder inside the file service's root, and one beside the root. */
  inside: string
  outside: string
}

export const test = appTest<Scope>('services', { per: 'file', ready: (app) => app.window('editor') }).extend<Fixtures>({
  editor: async ({ app }, use) => use(await app.window('editor')),
  call: ({ editor }, use) => use(callerIn(editor)),
  inside: async ({ app }, use) => use(mkdtempSync(join(await app.evaluate(({ root }) => root), 'test-'))),
  async outside({ app }, use) {
    const neighbour = join(realpathSync(app.userData), 'root-private')
    mkdirSync(neighbour, { recursive: true })
    await use(mkdtempSync(join(neighbour, 'test-')))
  },
})
