import { appTest } from '../support/app.js'
import { casesFor, PLACEMENTS } from './suite.js'

const test = appTest('behaviour', {
  per: 'file',
  ready: (app) => app.evaluate(async ({ suite }) => void (await suite)),
})

for (const [title, placement] of Object.entries(PLACEMENTS)) {
  test.describe(title, () => {
    for (const name of casesFor(placement)) {
      test(name, ({ app }) => app.evaluate(async ({ suite }, job) => (await suite)(...job), [placement, name]))
    }
  })
}
