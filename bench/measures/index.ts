import type { Stage } from '../main/stage.js'
import { SHAPES } from '../work/shapes.js'
import { burst, firstCalls, firstReply, latency, loops, pool, utility } from './calls.js'
import { captured } from './captured.js'
import { events, fanOut } from './events.js'
import { bundleSize, heap, scale } from './footprint.js'
import { guard } from './guard.js'
import { jobs } from './jobs.js'
import { bytes, largeValue } from './large-results.js'
import { liveValues } from './live.js'
import type { Measure, Size } from './measure.js'
import { tenfold } from './tenfold.js'

export function allMeasures(stage: Stage, quick: boolean): Measure[] {
  const size: Size = (full, small) => (quick ? small : full)
  return [
    firstCalls(stage, size),
    latency(stage, size),
    burst(stage, size),
    loops(stage, size),
    guard(stage, size),
    events(stage, size),
    ...SHAPES.map((shape) => largeValue(stage, size, shape, 'result')),
    ...SHAPES.map((shape) => largeValue(stage, size, shape, 'params')),
    bytes(stage, size),
    utility(stage, size),
    captured(stage, size),
    pool(stage, size, 1),
    pool(stage, size, 2),
    fanOut(stage, size, 1),
    fanOut(stage, size, 10),
    ...liveValues(size),
    ...jobs(size),
    scale(stage, size, 'services'),
    scale(stage, size, 'subscriptions'),
    scale(stage, size, 'calls'),
    tenfold(stage, size, 'events'),
    tenfold(stage, size, 'rows'),
    tenfold(stage, size, 'queue'),
    heap(stage, size),
    firstReply(stage),
    bundleSize(),
  ]
}
