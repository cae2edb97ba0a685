import type { Client } from 'portbus'
import type { Place, places } from '../apps/kit/contracts.js'
import type { Scope } from '../apps/kit/main.js'
import { appTest } from '../support/app.js'

export type Where = keyof typeof places

/** What the fixture app's pages have. */
export type InPage = typeof globalThis & { clients: Record<Where, Client<Place>>; kept: Record<string, () => void> }

export const test = appTest<Scope>('kit', {
  per: 'file',
  ready: (app) => Promise.all([app.window('editor'), app.window('helper')]),
})
