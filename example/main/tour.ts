// What `npm start` runs when there is no display. An app that starts as a copy of this one can delete it.
import assert from 'node:assert/strict'
import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { app, type BrowserWindow, type NativeImage, nativeImage } from 'electron'
import type { Host } from 'portbus/main'

const PATIENCE_MS = 60_000
const REPORT = '[aria-label=Design] .report'

async function until(what: string, isSo: () => unknown): Promise<void> {
  for (const deadline = Date.now() + PATIENCE_MS; !(await isSo()); await delay(25))
    assert(Date.now() < deadline, `Gave up waiting for ${what}.`)
}

/** What a person can do with a window. */
function userOf({ webContents: page }: BrowserWindow) {
  const all = (selector: string): string => `[...document.querySelectorAll(${JSON.stringify(selector)})]`
  const read = (selector: string): Promise<string[]> =>
    page.executeJavaScript(`${all(selector)}.map((each) => each.textContent)`)
  const sees = (selector: string, text = ''): Promise<void> =>
    until(`"${text}" in ${selector}`, async () => (await read(selector)).some((each) => each.includes(text)))

  async function click(selector: string, text = ''): Promise<void> {
    await sees(selector, text)
    const match = `(each) => each.textContent.includes(${JSON.stringify(text)})`
    await page.executeJavaScript(`${all(selector)}.find(${match}).click()`)
  }

  async function add(team: string, title: string): Promise<void> {
    const input = `[aria-label=${team}] form input`
    await sees(`[aria-label=${team}] li`)
    await page.executeJavaScript(`${all(input)}[0].value = ${JSON.stringify(title)}`)
    await click(`[aria-label=${team}] form button`)
  }

  async function capture(): Promise<NativeImage> {
    await page.executeJavaScript('new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))')
    return page.capturePage()
  }

  return { page, read, sees, click, add, capture }
}

function sideBySide(images: NativeImage[]): NativeImage {
  const gap = 12
  const width = images.reduce((sum, image) => sum + image.getSize().width + gap, -gap)
  const height = Math.max(...images.map((image) => image.getSize().height))
  const pixels = Buffer.alloc(width * height * 4, Uint8Array.of(128, 128, 128, 255))
  let left = 0
  for (const image of images) {
    const [bitmap, size] = [image.toBitmap(), image.getSize()]
    for (let row = 0; row < size.height; row++)
      bitmap.copy(pixels, (row * width + left) * 4, row * size.width * 4, (row + 1) * size.width * 4)
    left += size.width + gap
  }
  return nativeImage.createFromBitmap(pixels, { width, height })
}

async function runTour(host: Host, windows: [BrowserWindow, BrowserWindow]): Promise<void> {
  const [left, right] = [userOf(windows[0]), userOf(windows[1])]
  const print = (step: string, lines: string[]): void => console.log(`\n${step}\n  ${lines.join('\n  ')}`)

  await left.add('Design', 'Draw the new icons')
  await right.add('Support', 'Answer the refund tickets')
  await right.sees('li', 'Draw the new icons')
  print('The left window adds a task, and the right one shows:', await right.read('[aria-label=Design] li label'))

  await left.click('button', 'Sign out')
  await left.click('button', 'Support agent')
  await left.sees('li', 'Answer the refund tickets')
  print('The left window signs in as a support agent, and shows:', await left.read('li label'))
  const request = JSON.stringify({ id: 'tour', method: 'tasks.remove', params: { team: 'Design', id: 'plan' } })
  const { error } = await left.page.executeJavaScript(`window.portbus.dispatch(${request})`)
  assert.match(String(error), /^FORBIDDEN/)
  print("It tries to remove one of Design's tasks:", [error])
  await left.click('button', 'Sign out')
  await left.click('button', 'Designer')

  const lines = async (): Promise<string[]> => (await left.read(`${REPORT} p`)).join('').trim().split('\n')
  await left.click(`${REPORT} button`, 'Write')
  await left.sees(REPORT, '“Review')
  const pids = (): readonly number[] => host.worker('worker')?.pids ?? []
  const [killed] = pids()
  print(`It starts a report, and worker ${killed} is killed when it has written:`, await lines())
  await right.click('button', 'Kill the worker')
  await new Promise<void>((loaded) => left.page.once('did-finish-load', loaded).reload())
  await until('a new worker', () => pids().some((pid) => pid !== killed))
  await left.sees(REPORT, '“Draw the new icons” is')
  const screenshot = sideBySide(await Promise.all([left.capture(), right.capture()]))
  await left.sees(`${REPORT} [role=status]`, 'done')
  const report = await lines()
  assert.equal(report.length, 3)
  print(`The window reloads, and worker ${pids()} finishes the report:`, report)

  const path = resolve('out', 'tour.png')
  writeFileSync(path, screenshot.toPNG())
  console.log(`\nThe tour passed. Its screenshot is ${path}`)
  app.quit()
}

/** Gives the app empty data of its own, so that the tour leaves the user's tasks alone. Call it before `createHost`. */
export function prepareTour(): typeof runTour {
  const folder = resolve('out', 'tour-data')
  rmSync(folder, { recursive: true, force: true })
  mkdirSync(folder, { recursive: true })
  app.setPath('userData', folder)
  return runTour
}
