import { expect, expectBystanderWorks, faultsTest } from './faults-app.js'

const test = faultsTest()

for (const [target, where] of [
  ['near', 'main'],
  ['far', 'a worker'],
] as const) {
  test(`${where} answers with 1,000,000 rows and with 300 MB, under the default limits`, async ({ app }) => {
    const page = await app.window('bystander')
    const got = await page.evaluate(async (target) => {
      const rows = await bus[target].rows(1_000_000)
      return [rows.length, rows.at(-1), (await bus[target].bytes(300e6)).length]
    }, target)
    expect(got).toEqual([1_000_000, { id: 999_999, name: 'row 999999', size: 0.5, done: false }, 300e6])
  })
}

test('main sends a worker 300 MB as params, and a page may not', async ({ app }) => {
  expect(await app.evaluate(({ host }) => host.invoke('far.typeOf', new Uint8Array(300e6)))).toBe('object')
  const page = await app.window('bystander')
  const refused = await page.evaluate(() => bus.far.typeOf(new Uint8Array(300e6)).catch(({ data }) => data.limit))
  expect(refused).toBe('maxMessageBytes')
})

test('a result far past the limit is refused by a worker with little memory, which lives on', async ({ app }) => {
  const outcome = await app.evaluate(async ({ host, worker, fileOf, probes }) => {
    await worker.stop()
    const capped = host.spawn(fileOf('worker.js'), {
      serves: [probes.far],
      execArgv: ['--js-flags=--max-old-space-size=128'],
      env: { MAX_HEAP_BYTES: String(400e6) },
    })
    const api = host.use(probes.far)
    const limits = [
      await api.sameRow(8_000_000).catch(({ data }) => data?.limit),
      await api.bytes(1e9).catch(({ data }) => data?.limit),
    ]
    return [...limits, capped.stats().restarts]
  })
  expect(outcome).toEqual(['maxProcessNodes', 'maxProcessMessageBytes', 0])
  await expectBystanderWorks(app)
})
