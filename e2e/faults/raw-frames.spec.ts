import { RAW_CASES } from '../../test/faults/raw-cases.js'
import { expect, type FaultsApp, faultsTest, ledgers } from './faults-app.js'

const test = faultsTest({ maxConnections: 4 })

async function openRaw(app: FaultsApp) {
  await app.evaluate(({ open, RAW_GRANT }) => open('raw', RAW_GRANT))
  const page = await app.window('raw')
  await page.addScriptTag({ url: 'raw.js', type: 'module' })
  return page
}

test('a page that writes its own frames stays inside its grant and takes nothing down', async ({ app }) => {
  test.setTimeout(180_000)
  const bystander = await app.window('bystander')
  await bystander.evaluate(async () => {
    kept.held = Promise.all([bus.near, bus.far].map((api) => api.hold('its own', { timeoutMs: Infinity })))
    await bus.far.echo(1)
  })
  const stats = () => app.evaluate(({ host }) => host.stats())
  const before = await stats()
  const page = await openRaw(app)

  for (const name of Object.keys(RAW_CASES)) {
    await test.step(name, async () => {
      await app.evaluate(({ attachments, RAW_GRANT }) => attachments.raw.update(RAW_GRANT))
      await page.evaluate((name) => kept.runRawCase(name), name)
      await expect.poll(stats, { intervals: [10, 100] }).toEqual(before)
    })
  }

  await Promise.all([app.invoke('near.release'), app.invoke('far.release')])
  expect(await bystander.evaluate(() => kept.held)).toEqual(['its own', 'its own'])
  for (const ledger of await ledgers(app)) expect(ledger).toMatchObject({ secretRuns: 0, polluted: [] })
  expect(await app.evaluate(({ worker }) => worker.stats().restarts)).toBe(0)
})

test('a value that Electron cannot deliver closes only the link that it came on', async ({ app }) => {
  const page = await openRaw(app)
  const codes = await page.evaluate(async () => {
    const raw = kept.takePort()
    const direct = await raw.linkToWorker()
    const codes = []
    for (const link of [direct, raw.host]) codes.push((await link.open(0, 'near:0', 'echo', [new Blob(), 8])).code)
    return codes
  })
  expect(codes).toEqual(['CLOSED', 'CLOSED'])
  expect(await app.invoke('far.echo', 1)).toBe(1)
})

test('limits.maxConnections holds for one document, and the next one starts afresh', async ({ app }) => {
  const page = await openRaw(app)
  const outcomes = await page.evaluate(async () => {
    const outcomes = []
    kept.pages = []
    for (let count = 0; count < 5; count++) {
      const { host } = kept.pages[kept.pages.push(kept.takePort()) - 1]
      const { code } = await host.call('near:0', 'echo')
      outcomes.push(code === 'OK' ? code : host.frames[0].join(' '))
    }
    return outcomes
  })
  expect(outcomes).toEqual([...Array(4).fill('OK'), expect.stringMatching(/OVERLOADED .*limits\.maxConnections/)])
  await page.reload()
  expect(await page.evaluate(() => bus.near.echo(1))).toBe(1)
})
