import assert from 'node:assert/strict'
import { mkdir, writeFile } from 'node:fs/promises'
import { dirname, resolve } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { inspect } from 'node:util'
import type { BrowserWindow } from 'electron'
import type { OutputOf, Peer } from 'portbus'
import { finder, type Hit, monitor, POOL_SIZE } from '../shared/contracts.js'

const PATIENCE_MS = 120_000

function print(call: string, result: unknown): void {
  const shown = inspect(result, { depth: 4, maxArrayLength: 3, maxStringLength: 200, breakLength: 160 })
  console.log(`\n${call}\n  ${shown.replaceAll('\n', '\n  ')}`)
}

async function until(what: string, isSo: () => Promise<unknown>): Promise<void> {
  for (const deadline = Date.now() + PATIENCE_MS; !(await isSo()); await delay(50)) {
    assert(Date.now() < deadline, `Gave up waiting for ${what}.`)
  }
}

/** Uses the app as a person would, and prints what the calls return. It rejects if one fails. */
export async function runTour(host: Peer, { webContents: page }: BrowserWindow): Promise<void> {
  const shows = (selector: string): Promise<void> =>
    until(selector, () => page.executeJavaScript(`document.querySelector(${JSON.stringify(selector)}) !== null`))

  /** Calls from the sandboxed page, under its grant. As JSON, the params stay data. */
  async function call<Result>(method: string, params?: object, refusal?: string): Promise<Result> {
    const request = JSON.stringify({ id: 'tour', method, params })
    const { ok, result, error } = await page.executeJavaScript(`window.portbus.dispatch(${request})`)
    print(`page → ${method}(${JSON.stringify(params) ?? ''})`, ok ? result : error)
    if (refusal ? !error?.startsWith(refusal) : !ok) throw new Error(`${method} gave ${error ?? 'no error'}`)
    return result
  }

  await shows('output[aria-busy=false]')
  const { files } = await call<OutputOf<typeof finder.list>>('finder.list')
  const [first] = files
  if (first) await call('file.stat', { path: first.path })
  await call('storage.kvGet', { key: 'folder' }, 'FORBIDDEN')

  // A word from a file's name finds something in any folder.
  const query = first?.name.match(/[\p{L}\p{N}]+/u)?.[0] ?? 'portbus'
  const hits: Hit[] = []
  for await (const { hit } of host.use(finder).search({ query })) if (hit) hits.push(hit)
  print(
    `main → finder.search(${JSON.stringify({ query })})`,
    hits.map(({ name, lines }) => ({ name, lines })),
  )

  const { pool } = host.use(monitor)
  const isSettledAfter = (restarts: number) => async (): Promise<boolean> => {
    const now = await pool.get()
    return now?.restarts === restarts && now.workers.filter(({ state }) => state === 'idle').length === POOL_SIZE
  }
  await until('the workers', isSettledAfter(0))
  await call('monitor.kill', { pid: (await pool.get())?.workers[0]?.pid })
  await until('the worker to come back', isSettledAfter(1))
  print('main → monitor.pool', await pool.get())

  await page.insertText(query)
  await shows('input:not([value=""]) ~ * output[aria-busy=false]')
  if (hits.length > 0) {
    page.sendInputEvent({ type: 'keyDown', keyCode: 'Down' })
    await shows('.preview :is(.text, .notice)')
  }
  assert.equal(await page.executeJavaScript("document.querySelector('[role=alert]')?.textContent"), undefined)

  const screenshot = resolve('out', 'tour.png')
  await page.executeJavaScript('new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))')
  await mkdir(dirname(screenshot), { recursive: true })
  await writeFile(screenshot, (await page.capturePage()).toPNG())
  console.log(`\nThe tour passed. Its screenshot is ${screenshot}`)
}
