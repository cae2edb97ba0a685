import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, test } from '@playwright/test'
import { journalIn } from './apps/workers/journal.js'
import { bundleApp } from './support/bundle.js'
import { sandboxSwitches } from './support/sandbox.js'

let userData: string
test.beforeEach(() => {
  userData = mkdtempSync(join(tmpdir(), 'portbus-process-'))
})
test.afterEach(() => rmSync(userData, { recursive: true, force: true, maxRetries: 5 }))

/** Runs the app without Playwright, which would hold back `ready` and read the pipes. */
async function play(scene: string, { closePipes = false } = {}) {
  const args = [await bundleApp('process'), '--disable-gpu', `--user-data-dir=${userData}`, ...sandboxSwitches]
  const options = { env: { ...process.env, SCENE: scene }, timeout: 50_000, killSignal: 'SIGKILL' } as const
  const child = spawn(process.env.ELECTRON_EXEC_PATH as string, args, options)
  for (const pipe of [child.stdout, child.stderr]) closePipes ? pipe.destroy() : pipe.resume()
  const [code] = await once(child, 'exit')
  return { code, journal: journalIn(userData).read() }
}

for (const scene of ['quit before ready', 'quit at ready']) {
  test(`${scene}: each quit listener runs once`, async () => {
    expect(await play(scene)).toEqual({ code: 0, journal: ['before-quit', 'will-quit', 'quit'] })
  })
}

test('a quit before ready still stops the services that have started, and keeps the exit code', async () => {
  const journal = ['before-quit', 'will-quit', 'onStop', 'quit']
  expect(await play('quit before ready, started')).toEqual({ code: 3, journal })
})

test("closed pipes and a logger that rejects don't end the app", async () => {
  expect(await play('closed pipes', { closePipes: true })).toEqual({ code: 0, journal: ['alive'] })
})

for (const which of ['a copy of', 'the same']) {
  for (const when of ['first', 'last']) {
    test(`${which} electron-log, loaded ${when}, has the one log, and no page gets the bus's lines`, async () => {
      expect(await play(`${which} electron-log ${when}`)).toEqual({ code: 0, journal: ['onStop'] })
      expect(readFileSync(join(userData, 'chosen.log'), 'utf8')).toMatch(/^.*\[main\] from the bus\r?\n.*from the app/)
    })
  }
}

test('a Windows shutdown runs onStop, unless the app refuses it', async () => {
  const journal = ['refused by false,true', 'saved', 'session-end', 'onStop']
  expect(await play('shutdown')).toEqual({ code: 0, journal })
})

test('a forced Windows shutdown starts onStop', async () => {
  expect(await play('forced shutdown')).toEqual({ code: 0, journal: ['session-end', 'onStop'] })
})

test('a process that the system never creates is a failed start, and the app can quit', async () => {
  const journal = [expect.stringMatching(/^PEER_GONE: .*did not create the process/), 'onStop']
  expect(await play('no process')).toEqual({ code: 0, journal })
})
