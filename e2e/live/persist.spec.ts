import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { bank, look } from '../apps/live/contracts.js'
import { type App, appTest, expect } from '../support/app.js'
import { open } from '../support/windows.js'

const test = appTest('live')
const FILE = 'portbus-state.sqlite'
const STORED = new URL('stored/format-1.sqlite', import.meta.url)
/** Where SQLite keeps `user_version`, as four bytes. */
const FORMAT_OFFSET = 60

/** Moves until it is killed, and gives the last move that was acknowledged. */
async function moveUntilKilled(app: App, moves: number, kill: () => unknown) {
  let acknowledged = 0
  let isKilled = false
  const loop = async () => {
    while (!isKilled) {
      const serial = await app.use(bank).move()
      acknowledged = Math.max(acknowledged, serial)
      if (--moves > 0 || isKilled) continue
      isKilled = true
      await kill()
    }
  }
  await Promise.allSettled([loop(), loop(), loop(), loop()])
  expect(isKilled).toBe(true)
  return acknowledged
}

async function expectWhole(app: App, acknowledged: number) {
  const to = await app.live(bank.to).get()
  const moveAt = (serial: number) => app.live(bank.moves, { key: { serial } }).get()
  expect(to).toBeGreaterThanOrEqual(acknowledged)
  expect([await app.live(bank.from).get(), await moveAt(to), await moveAt(to + 1)]).toEqual([
    -to,
    { at: new Date(to), tags: new Set(['moved']) },
    null,
  ])
}

test('no acknowledged change is lost or half applied when the worker or the whole app is killed', async ({
  launch,
}, info) => {
  const userData = info.outputPath('user-data')
  let app = await launch({ userData })
  for (const moves of [3, 17]) {
    await expectWhole(app, await moveUntilKilled(app, moves, () => app.killWorker('bank')))
    const killed = app
    const acknowledged = await moveUntilKilled(app, moves + 10, () => killed.electron.process().kill('SIGKILL'))
    await killed.exited
    app = await launch({ userData })
    await expectWhole(app, acknowledged)
  }
})

test('a file of format 1 opens whole, and gives a first paint while its worker sleeps', async ({ launch }, info) => {
  const userData = info.outputPath('user-data')
  mkdirSync(userData, { recursive: true })
  copyFileSync(STORED, join(userData, FILE))
  const app = await launch({ userData })
  const page = await open(app, { name: 'plain', call: ['look.*', 'bank.*'] }, { page: 'plain.html' })
  const read = () => ['look.theme', 'bank.to'].map((name) => window.portbus.live(name).value)
  expect(await page.evaluate(read)).toEqual(['dark', undefined])
  expect(await app.evaluate(({ host }) => host.worker('look').pids)).toEqual([])
  await expectWhole(app, 3)
  expect(await app.live(look.theme).get()).toBe('dark')
})

test('a damaged or a newer file is named, and left as it is', async ({ launch }, info) => {
  const userData = info.outputPath('user-data')
  const path = join(userData, FILE)
  const newer = readFileSync(STORED)
  newer.writeUInt32BE(2, FORMAT_OFFSET)
  const damaged = readFileSync(STORED).fill(0xff, 4096)
  mkdirSync(userData, { recursive: true })
  const app = await launch({ userData })
  for (const [bytes, state, problem] of [
    [newer, bank.to, 'has format 2'],
    [damaged, look.theme, "can't be read"],
  ] as const) {
    writeFileSync(path, bytes)
    await expect(app.live(state).get()).rejects.toThrow(`${path} ${problem}`)
    expect(readFileSync(path).equals(bytes)).toBe(true)
  }
})
