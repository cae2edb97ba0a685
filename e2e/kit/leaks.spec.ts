import { spawnSync } from 'node:child_process'
import { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'
import type { JSONReport } from '@playwright/test/reporter'
import { appTest, expect } from '../support/app.js'
import { test } from './kit-app.js'

const AT_ONCE = { timeoutMs: 0 }

test('names each thing that a page has left open, and forgets them with the page', async ({ app }) => {
  const page = await app.window('editor')
  await page.evaluate(async () => {
    void clients.window.hold()
    await Promise.all([1, 2].map(() => clients.worker.rang.subscribe(() => {}).ready))
    await clients.main.count(1e9).next()
    await window.portbus.subscribe('held.by.page', () => {}).ready
  })
  const { message } = await app.expectNoLeaks(AT_ONCE).catch((error) => error)
  expect(message.match(/(?<=^ {2}- ).*/gm).sort()).toEqual([
    '"editor" has a subscription to held.by.page',
    '"editor" has a subscription to inWorker.rang (2 times)',
    '"editor" has an open stream of inMain.count',
    '"editor" has an unsettled call to inWindow.hold',
  ])
  await app.expectNoLeaks({ ...AT_ONCE, allow: ['held.by.page', 'inWorker.rang', 'inMain.*', 'inWindow.hold'] })
  await page.reload()
})

appTest('kit')('what an app opens as it starts is no leak, with no `ready`', async ({ app }) => {
  await app.window('editor')
  const deliveredTo = async () =>
    (await app.evaluate(({ host }) => host.publish('held.by.page', 0, { wait: true }))).delivered
  await expect.poll(deliveredTo).toEqual(['editor'])
  await app.expectNoLeaks()
})

test('finds a handler that ignores its caller leaving', async ({ app }) => {
  await app.evaluate(async ({ host }) => {
    const controller = new AbortController()
    host.invoke('inWorker.linger', null, { signal: controller.signal }).catch(() => {})
    await host.invoke('inWorker.echo', 1)
    controller.abort()
    await host.invoke('inWorker.echo', 1)
  })
  await expect(app.expectNoLeaks(AT_ONCE)).rejects.toThrow(
    /"worker" has a handler that outlived its caller: inWorker.linger/,
  )
  await app.invoke('inWorker.release')
})

test('accepts what was open at a new baseline', async ({ app }) => {
  await app.evaluate(({ host }) => host.subscribe('kept', () => {}).ready)
  await expect(app.expectNoLeaks(AT_ONCE)).rejects.toThrow('"main" has a subscription to kept')
  await app.resetBaseline()
  await app.expectNoLeaks(AT_ONCE)
})

test('the fixture fails a test that leaks or that ends main with an error, and no other', ({ built: _ }, info) => {
  test.slow()
  const cli = createRequire(import.meta.url).resolve('@playwright/test/cli')
  const config = fileURLToPath(new URL('failing/playwright.config.ts', import.meta.url))
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(PLAYWRIGHT_JSON|TEST_)/.test(name)))
  const args = [cli, 'test', '--config', config, '--output', info.outputPath('run')]
  const report: JSONReport = JSON.parse(spawnSync(process.execPath, args, { env, encoding: 'utf8' }).stdout)
  const specs = report.suites.flatMap((file) => [...file.specs, ...(file.suites ?? []).flatMap(({ specs }) => specs)])
  expect(Object.fromEntries(specs.map(({ title, tests }) => [title, tests[0]?.results[0]?.error?.message]))).toEqual({
    'quits the app': undefined,
    leaks: expect.stringMatching(/The test leaked.*"main" has a subscription to forgotten/s),
    'throws in main': expect.stringMatching(/Main exited with code 70.*out of the blue/s),
    'leaks, unchecked': undefined,
  })
})
