import type { Stage } from '../main/stage.js'
import { count, type Measure, must, type Size } from './measure.js'

/** What a context and a synchronous `authorize` add. It times bursts, where no wait for the port hides the cost. */
export function guard(stage: Stage, size: Size): Measure<'open' | 'guarded'> {
  const [calls, times] = [size(1000, 50), size(20, 1)]
  const labels = { open: 'without', guarded: 'with a context and authorize' }
  const targets = [{ ...must(1.1, 'open'), of: 'guarded' }]
  const title = `Cost per call with a guard, ${count(calls)} at once`
  return {
    id: 'guard',
    rows: [{ id: 'guard', title, unit: 'µs', better: 'lower', targets, labels }],
    entrants: ['open', 'guarded'],
    warmUps: 5,
    rounds: 30,
    async sample(entrant) {
      const ms = await (await stage.page('portbus')).run(
        'bursts',
        calls,
        times,
        entrant === 'open' ? 'get' : 'getGuarded',
      )
      return [{ value: (ms * 1000) / (calls * times) }]
    },
  }
}
