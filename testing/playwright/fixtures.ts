import {
  type PlaywrightTestArgs,
  type PlaywrightTestOptions,
  type PlaywrightWorkerArgs,
  type PlaywrightWorkerOptions,
  test as playwright,
  type TestInfo,
  type TestType,
} from '@playwright/test'
import { badParams } from '../../shared/base/bus-error.js'
import type { App } from './app.js'
import { type LaunchOptions, launchApp } from './launch.js'
import type { LeakOptions } from './leaks.js'

export interface TestOptions<Scope = object> extends LaunchOptions {
  /** Whether `app` is launched for each test, the default, or shared by the tests of one file. */
  readonly per?: 'test' | 'file'
  /** `false` turns the check off. */
  readonly leaks?: LeakOptions | false
  /** Runs after each launch of `app`. What is open when it ends is no leak. */
  ready?(app: App<Scope>): unknown
}

export interface AppFixtures<Scope = object> {
  /** The running app. The test fails if it leaks, or if main exits with an error. */
  app: App<Scope>
  /** Launches the app with other options, unchecked, and closes it after the test. */
  launch(options?: Partial<LaunchOptions>): Promise<App<Scope>>
  /** An option, for `test.use`. */
  leaks: LeakOptions | false
}

export type AppTest<Scope = object> = TestType<
  PlaywrightTestArgs & PlaywrightTestOptions & AppFixtures<Scope>,
  PlaywrightWorkerArgs & PlaywrightWorkerOptions
>

/** The apps that the tests of the current file share, by the options that they were made from. */
class SharedApps extends Map<object, App<unknown>> {
  private file: string | undefined

  async enter(file: string | undefined): Promise<void> {
    if (file === this.file) return
    this.file = file
    await Promise.all([...this.values()].map((app) => app.close()))
    this.clear()
  }
}

// Made once, because Playwright starts a new worker process for each distinct worker fixture.
const base = playwright.extend<object, { sharedApps: SharedApps }>({
  sharedApps: [
    // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
    async ({}, use) => {
      const apps = new SharedApps()
      await use(apps)
      await apps.enter(undefined)
    },
    { scope: 'worker' },
  ],
})

async function attachOutput(app: App<unknown>, info: TestInfo): Promise<void> {
  if (info.status !== info.expectedStatus && app.output) await info.attach('output of main', { body: app.output })
}

async function checkAfterTest(app: App<unknown>, leaks: LeakOptions | false, info: TestInfo): Promise<void> {
  app.stopReading()
  try {
    // What a failed test left open is no news.
    if (app.isRunning && leaks && info.status === 'passed') await app.expectNoLeaks(leaks)
    if (app.isRunning) await app.endTest()
  } catch (error) {
    // The test may have ended by quitting the app.
    if ((error as { code?: string }).code !== 'PEER_GONE') throw error
    await app.exited
  }
  const code = app.isRunning ? 0 : await app.exited
  if (code) throw new Error(`Main exited with code ${code}.\n${app.output.slice(-4000)}`)
}

/** Playwright's `test`, with fixtures for one app. */
export function createTest<Scope = object>(options: TestOptions<Scope>): AppTest<Scope> {
  const { per = 'test', leaks: defaultLeaks = {}, ready, ...launchOptions } = options ?? {}
  if (per !== 'test' && per !== 'file') throw badParams("`per` is either 'test' or 'file'.")
  return base.extend<AppFixtures<Scope>>({
    leaks: [defaultLeaks, { option: true }],

    async app({ sharedApps, leaks }, use, info) {
      await sharedApps.enter(info.file)
      const shared = sharedApps.get(options) as App<Scope> | undefined
      const app = shared?.isRunning ? shared : await launchApp<Scope>(launchOptions)
      let isSound = false
      try {
        if (app !== shared) await Promise.all([shared?.close(), ready?.(app)])
        if (leaks) await app.beginTest()
        await use(app)
        await checkAfterTest(app, leaks, info)
        isSound = info.status !== 'failed' && info.status !== 'timedOut'
      } finally {
        await attachOutput(app, info)
        if (per === 'file' && isSound) sharedApps.set(options, app)
        else await app.close()
      }
    },

    async launch({ sharedApps }, use, info) {
      await sharedApps.enter(info.file)
      const apps: App<Scope>[] = []
      await use(async (other) => {
        const env = { ...launchOptions.env, ...other?.env }
        const args = [...(launchOptions.args ?? []), ...(other?.args ?? [])]
        const app = await launchApp<Scope>({ ...launchOptions, ...other, env, args })
        apps.push(app)
        return app
      })
      for (const app of apps) await attachOutput(app, info)
      await Promise.all(apps.map((app) => app.close()))
    },
  }) as AppTest<Scope>
}
