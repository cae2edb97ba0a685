import type { Case } from './case.js'
import { calls } from './cases/calls.js'
import { errors } from './cases/errors.js'
import { events } from './cases/events.js'
import { guards } from './cases/guards.js'
import { jobs } from './cases/jobs.js'
import { largeValues } from './cases/large-values.js'
import { lifetimes } from './cases/lifetimes.js'
import { live } from './cases/live.js'
import { packets } from './cases/packets.js'
import { schemas } from './cases/schemas.js'
import { settling } from './cases/settling.js'
import { channels, streams } from './cases/streams.js'
import { values } from './cases/values.js'
import type { Site } from './subject.js'

export interface Placement {
  readonly caller: 'main' | 'page'
  readonly site: Site
}

export const PLACEMENTS: Record<string, Placement> = {
  'page → main': { caller: 'page', site: 'main' },
  'main → page': { caller: 'main', site: 'window' },
  'page → page': { caller: 'page', site: 'window' },
  'page → worker': { caller: 'page', site: 'worker' },
  'page → pool': { caller: 'page', site: 'pool' },
  'page → Web Workers': { caller: 'page', site: 'web-pool' },
  'main → main': { caller: 'main', site: 'main' },
}

export const CASES = new Map<string, Case>(
  Object.entries({
    calls,
    values,
    largeValues,
    errors,
    settling,
    streams,
    channels,
    events,
    guards,
    jobs,
    live,
    schemas,
    lifetimes,
    packets,
  }).flatMap(([group, cases]) => Object.entries(cases).map(([name, run]) => [`${group}: ${name}`, run])),
)

export function casesFor({ caller, site }: Placement): string[] {
  return [...CASES]
    .filter(([, run]) => caller !== 'main' || !run.needsPage)
    .filter(([, run]) => !site.endsWith('pool') || !run.needsOneProcess)
    .map(([name]) => name)
}
