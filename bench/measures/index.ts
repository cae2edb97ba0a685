import type { Stage } from '../main/stage.js'
import { burst, firstReply, latency, loops, pool, utility } from './calls.js'
import { events, fanOut } from './events.js'
import { bundleSize, heap, scale } from './footprint.js'
import { guard } from './guard.js'
import { bytes, rows } from './large-results.js'
import type { Measure, Size } from './measure.js'

export function allMeasures(stage: Stage, quick: boolean): Measure[] {
  const size: Size = (full, small) => (quick ? small : full)
  return [
    latency(stage, size),
    burst(stage, size),
    loops(stage, size),
    guard(stage, size),
    events(stage, size),
    rows(stage, size),
    bytes(stage, size),
    utility(stage, size),
    pool(stage, size, 1),
    pool(stage, size, 2),
    fanOut(stage, size, 1),
    fanOut(stage, size, 10),
    scale(stage, size, 'services'),
    scale(stage, size, 'subscriptions'),
    scale(stage, size, 'calls'),
    heap(stage, size),
    firstReply(stage),
    bundleSize(),
  ]
}
