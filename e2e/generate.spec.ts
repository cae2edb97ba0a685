import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { checkout, exec } from './package/outside-app.js'
import { appTest, expect } from './support/app.js'
import { bundleApp } from './support/bundle.js'

const test = appTest('generate', { per: 'file' })

test.beforeAll(async () => {
  // A copy, so that nothing is generated into the source tree.
  const e2e = join(checkout, 'test-results', '.generate')
  const source = join(e2e, 'apps', 'generate')
  for (const path of ['apps/generate', 'support'])
    cpSync(join(checkout, 'e2e', path), join(e2e, path), { recursive: true })
  const outputs = ['shared', 'host', 'client'].flatMap((part) => [`--${part}-output`, `generated/${part}`])
  const cli = join(checkout, 'dist', 'esm', 'cli', 'index.js')
  await exec(process.execPath, [cli, 'generate', 'services', '-c', 'contract.ts', ...outputs], source)
  await bundleApp('generate', source)
})

test('a generated client calls a generated service in main, with defaults filled in', async ({ app }) => {
  const page = await app.window('page')
  expect(await page.evaluate(() => weather.getCurrent('Tromsø'))).toEqual({
    city: 'Tromsø',
    degrees: 20,
    at: new Date('2030-01-01'),
  })
  expect(await page.evaluate(() => weather.getForecast({ city: 'Oslo' }))).toHaveLength(5)
  expect(await page.evaluate(() => weather.getForecast({ city: 'Oslo', days: 2 }))).toHaveLength(2)
  expect(await page.evaluate(() => weather.convert(100, 'f'))).toBe(212)
})

test('positional parameters travel by name', async ({ app }) => {
  const page = await app.window('page')
  expect(await page.evaluate(() => portbus.invoke('weather.convert', { to: 'c', degrees: 212 }))).toBe(100)
  expect(await app.invoke('weather.getCurrent', { city: 'Oslo' })).toMatchObject({ city: 'Oslo' })
})

test('the generated schemas refuse what the interface does not allow', async ({ app }) => {
  const page = await app.window('page')
  const refusal = await page.evaluate(() => weather.convert(1, 'kelvin').catch(({ code, data }) => ({ code, data })))
  expect(refusal).toMatchObject({ code: 'BAD_PARAMS', data: { issues: [{ path: ['to'] }] } })
})

test('a stream delivers its items, and a break ends its handler', async ({ app }) => {
  const page = await app.window('page')
  const degrees = await page.evaluate(async () => {
    const seen = []
    for await (const reading of weather.watch('Oslo')) if (seen.push(reading.degrees) === 3) break
    return seen
  })
  expect(degrees).toEqual([20, 21, 22])
  await expect.poll(() => page.evaluate(() => weather.watchers())).toBe(0)
})

test('a recursive model with bigint, bytes, Set, Map and Date goes to a worker and back', async ({ app }) => {
  const page = await app.window('page')
  const back = await page.evaluate(async () => {
    const part = { name: 'Nord', population: 1n, flag: null, languages: new Set(['se']), founded: new Map() }
    const founded = new Map([['Oslo', new Date(0)]])
    const whole = { ...part, population: 2n ** 70n, flag: new Uint8Array([1, 2]), founded, parts: [part] }
    const [process, { population, flag, ...region }] = await atlas.survey(whole)
    const [{ languages, parts }] = region.parts
    return { process, population, flag, founded: region.founded.get('Oslo'), speaks: languages.has('se'), parts }
  })
  expect(back).toEqual({
    process: 'utility',
    population: 2n ** 70n,
    flag: new Uint8Array([1, 2]),
    founded: new Date(0),
    speaks: true,
    parts: [],
  })
})
