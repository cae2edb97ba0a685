import { type App, createTest, type LaunchOptions, launchApp, type TestOptions } from 'portbus/playwright'
import { builtFolderOf, bundleApp } from './bundle.js'

export { expect } from '@playwright/test'
export type { App }

function withoutGpu(args: string[] = []) {
  return [...args, '--disable-gpu']
}

/** `test` for the app in `e2e/apps/NAME`. `Scope` is what its main gives to `exposeToTests`. */
export function appTest<Scope = object>(name: string, options: Partial<TestOptions<Scope>> = {}) {
  return createTest<Scope>({ ...options, main: builtFolderOf(name), args: withoutGpu(options.args) }).extend<{
    built: string
  }>({
    // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
    built: [async ({}, use) => use(await bundleApp(name)), { auto: true }],
  })
}

/** Launches it outside any fixture. The caller closes it. */
export async function launchFixtureApp<Scope = object>(name: string, options: Partial<LaunchOptions> = {}) {
  return launchApp<Scope>({ ...options, main: await bundleApp(name), args: withoutGpu(options.args) })
}
