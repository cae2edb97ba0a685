import { type App, appTest } from '../../support/app.js'

const test = appTest('kit', { per: 'file', env: { BARE: '1' }, leaks: { timeoutMs: 0 } })
const leak = ({ app }: { app: App }) => app.evaluate(({ host }) => host.subscribe('forgotten', () => {}).ready)

test('quits the app', async ({ app }) => {
  await app.evaluate(({ electron }) => void setImmediate(() => electron.app.quit()))
  await app.exited
})

test('leaks', leak)

test('throws in main', async ({ app }) => {
  await app.evaluate(() => {
    setImmediate(() => {
      throw new Error('out of the blue')
    })
  })
  await app.exited
})

test.describe(() => {
  test.use({ leaks: false })
  test('leaks, unchecked', leak)
})
