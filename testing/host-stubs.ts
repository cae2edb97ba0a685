import type { BaseHost } from '../host/host.js'
import { stubBinding } from '../main/test-driver/stub-binding.js'
import { noop } from '../shared/base/async.js'
import type { StubbedLabels } from '../shared/peer/tool-hooks.js'
import { FORWARDED } from '../shared/peer/tool-hooks.js'
import { Stubs } from './playwright/stubs.js'

/** The Playwright fixtures' stubs, for a host in this very process. */
export function stubsOf(host: BaseHost): Stubs {
  const { endpoint, sessions } = host
  let stubbed: StubbedLabels | undefined
  sessions.joined.add(({ tell }) => stubbed && tell('forward', stubbed))
  const stubs = new Stubs(async (name, params) => {
    // The contract that a stub comes with has been checked already.
    if (name !== 'stub') return undefined as never
    const { labels } = params as { labels: [string, number][] }
    stubbed = labels.length > 0 ? new Map(labels) : undefined
    await Promise.all(sessions.all.map(({ ask }) => ask('forward', stubbed).catch(noop)))
    return undefined as never
  })
  endpoint.server.bindings.set(FORWARDED, stubBinding(stubs.answer))
  return stubs
}
