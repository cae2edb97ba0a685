import { join } from 'node:path'
import { serialize } from 'node:v8'
import { app, BrowserWindow, MessageChannelMain } from 'electron'
import { OWNERS, type Owner } from './owners.js'
import type { Action, Entrant } from './reducer.js'
import { rowAt } from './work.js'

const owners = new Map<Entrant, Promise<Owner>>()

/** One entrant's owner, and the windows that mirror it. */
export class Mirrors {
  private constructor(
    readonly owner: Owner,
    readonly windows: BrowserWindow[],
  ) {}

  /** With `page`, the windows run that script in place of the entrant's own. */
  static async open(entrant: Entrant, count: number, page: string = entrant): Promise<Mirrors> {
    owners.set(entrant, owners.get(entrant) ?? OWNERS[entrant]())
    const mirrors = new Mirrors((await owners.get(entrant)) as Owner, [])
    while (mirrors.windows.length < count) {
      const preload = join(app.getAppPath(), mirrors.owner.preload)
      const webPreferences = { preload, sandbox: true, contextIsolation: true, backgroundThrottling: false }
      const window = new BrowserWindow({ show: false, webPreferences })
      mirrors.windows.push(window)
      mirrors.owner.attach?.(window)
      await window.loadFile('live/index.html', { search: page })
      await window.webContents.executeJavaScript('probe.start()')
    }
    return mirrors
  }

  /** Resolves to how often each window's listener has run, once all have had this change. */
  reach(serial: number): Promise<number[]> {
    return Promise.all(this.windows.map(({ webContents }) => webContents.executeJavaScript(`probe.reach(${serial})`)))
  }

  async fill(rows: number, textLength = 0): Promise<void> {
    const action = { type: 'fill', rows: Array.from({ length: rows }, (_, id) => rowAt(id)) } as const
    await this.reach(this.owner.dispatch({ ...action, text: 'word '.repeat(textLength / 5) }))
  }

  /** Milliseconds from the change until main has heard that every window's listener has run. */
  async time(action: Action): Promise<number> {
    const before = this.owner.dispatch({ type: 'count' })
    await this.reach(before)
    const reached = this.reach(before + 1)
    // Scripts run in order, so this one's answer shows that the pages are waiting.
    await Promise.all(this.windows.map(({ webContents }) => webContents.executeJavaScript('0')))
    const start = performance.now()
    this.owner.dispatch(action)
    await reached
    return performance.now() - start
  }

  /** What main posts for one window while `change` takes effect, as V8 serializes it. */
  async bytes(change: () => number): Promise<number> {
    let total = 0
    const { port1, port2 } = new MessageChannelMain()
    const senders: [target: object, name: string][] = [
      [Object.getPrototypeOf(port1), 'postMessage'],
      ...this.windows.map(({ webContents }): [object, string] => [webContents, 'send']),
    ]
    const undos = senders.map(([target, name]) => {
      const original = Reflect.get(target, name)
      Reflect.set(target, name, function (this: unknown, ...args: unknown[]) {
        total += serialize(args).length
        return original.apply(this, args)
      })
      return () => Reflect.set(target, name, original)
    })
    await this.reach(change())
    for (const undo of undos) undo()
    for (const port of [port1, port2]) port.close()
    return total / this.windows.length
  }

  close(): void {
    for (const window of this.windows) window.destroy()
  }
}
