import type { Stage } from '../main/stage.js'
import { count, type Measure, must, type Row, type Size } from './measure.js'

const CAPTURED = 'captured'

/** The same preload and handlers, over Electron's `ipcRenderer` and over the drop-in. */
export function captured(stage: Stage, size: Size): Measure<'captured' | 'invoke'> {
  const [alone, together] = [size(300, 10), size(1000, 50)]
  const row = (id: string, title: string): Row => ({
    id: `captured-${id}`,
    title,
    unit: 'µs',
    better: 'lower',
    targets: [{ ...must(1.25, 'invoke'), of: CAPTURED }],
    labels: { [CAPTURED]: 'captured', invoke: 'raw Electron' },
  })
  return {
    id: CAPTURED,
    rows: [
      row('invoke', 'One `invoke` at a time'),
      row('burst', `Each of ${count(together)} \`invoke\`s at once`),
      row('send', `Each of ${count(together)} \`send\`s`),
    ],
    entrants: [CAPTURED, 'invoke'],
    warmUps: 8,
    rounds: 16,
    async sample(entrant) {
      const page = await stage.page(entrant)
      const times = await page.run('oneAtATime', 'get', alone)
      const meanMs = [
        times.reduce((sum, ms) => sum + ms) / alone,
        (await page.run('bursts', together, 1)) / together,
        (await page.run('sends', together)) / together,
      ]
      return meanMs.map((ms) => ({ value: ms * 1000 }))
    },
  }
}
