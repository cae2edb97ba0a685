import type { Page } from '@playwright/test'
import type { Client } from 'portbus'
import type { Place, places } from '../apps/kit/contracts.js'
import type { Scope } from '../apps/kit/main.js'
import { appTest } from '../support/app.js'

export type Where = keyof typeof places

declare global {
  /** In the fixture app's pages. */
  const clients: Record<Where, Client<Place>>
}

export const test = appTest<Scope>('kit', {
  per: 'file',
  ready: (app) => Promise.all([app.window('editor'), app.window('helper')]),
})

/** What the page gets from `greet`: its result, or its error's code and data. */
export function greet(page: Page, where: Where, name: unknown = 'Ada') {
  return page.evaluate(
    ({ where, name }) => clients[where].greet({ name } as never).catch(({ code, data }) => ({ code, data })),
    { where, name },
  )
}
