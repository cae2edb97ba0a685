import { execFile } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import type { Limits } from 'portbus'
import type { Ledger } from '../../test/faults/probe.js'
import type { Scope } from '../apps/faults/main.js'
import { type App, appTest, expect } from '../support/app.js'
import { bundleApp } from '../support/bundle.js'
import { sandboxSwitches } from '../support/sandbox.js'

export { expect }
export type FaultsApp = App<Scope>

/** Main serves `near`, a worker serves `far`, and the window "bystander" may use both. A test's own windows end with it. */
export function faultsTest(limits: Partial<Limits> = {}) {
  return appTest<Scope>('faults', {
    per: 'file',
    env: { LIMITS: JSON.stringify(limits) },
    ready: (app) => app.window('bystander'),
  }).extend<{ tidy: undefined }>({
    tidy: [
      async ({ app }, use) => {
        await use(undefined)
        await app.evaluate(({ electron, windows }) => {
          for (const window of electron.BrowserWindow.getAllWindows())
            if (window !== windows.bystander) window.destroy()
        })
      },
      { auto: true },
    ],
  })
}

/** A new window that may do everything, and serves `inWindow`. */
export async function openPage(app: FaultsApp, name: string) {
  await app.evaluate(({ open }, name) => open(name), name)
  const page = await app.window(name)
  await page.evaluate(() => bus.serve())
  return page
}

export function ledgers(app: FaultsApp) {
  return Promise.all([app.invoke<Ledger>('near.ledger'), app.invoke<Ledger>('far.ledger')])
}

export async function expectBystanderWorks(app: FaultsApp) {
  const page = await app.window('bystander')
  expect(await page.evaluate(() => Promise.all([bus.near.echo(1), bus.far.echo(2)]))).toEqual([1, 2])
}

/** Runs a scenario of the app with no debugger attached, which would keep its pages visible and awake. */
export async function runAlone(scenario: string, timeout: number, env: Record<string, string> = {}) {
  const userData = mkdtempSync(join(tmpdir(), 'portbus-'))
  const args = [await bundleApp('faults'), '--disable-gpu', `--user-data-dir=${userData}`]
  args.push(...sandboxSwitches)
  try {
    const { stdout } = await promisify(execFile)(createRequire(import.meta.url)('electron'), args, {
      env: { ...process.env, ELECTRON_RUN_AS_NODE: undefined, ...env, ALONE: scenario },
      timeout,
      killSignal: 'SIGKILL',
      maxBuffer: 2 ** 28,
    })
    return JSON.parse(/^REPORT (.*)$/m.exec(stdout)?.[1] ?? 'null')
  } finally {
    rmSync(userData, { recursive: true, force: true, maxRetries: 5 })
  }
}
