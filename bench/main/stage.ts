import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { app, BrowserWindow } from 'electron'
import { serve as birpc } from '../contenders/birpc/main.js'
import { serve as captured } from '../contenders/captured/main.js'
import { serve as comlink } from '../contenders/comlink/main.js'
import type { Contender, Server } from '../contenders/contender.js'
import { serve as invoke } from '../contenders/invoke/main.js'
import { serve as orpc } from '../contenders/orpc/main.js'
import { serve as port } from '../contenders/port/main.js'
import { type PortbusServer, serve as portbus } from '../contenders/portbus/main.js'
import { serve as trpc } from '../contenders/trpc/main.js'
import type { Workloads } from '../page/workloads.js'

type Servers = Record<Contender, Server> & { portbus: PortbusServer }

/** One contender's sandboxed window, in a process of its own. */
export class Page {
  readonly window: BrowserWindow
  listens = false

  constructor(
    private readonly contender: Contender,
    server: Server,
  ) {
    const preload = join(app.getAppPath(), server.preload)
    this.window = new BrowserWindow({
      show: false,
      webPreferences: { preload, sandbox: true, contextIsolation: true, backgroundThrottling: false },
    })
    this.window.webContents.on('console-message', ({ level, message }) => {
      if (level === 'error') console.error(`${contender}: ${message}`)
    })
    server.attach?.(this.window)
  }

  /** Resolves to the time of the page's first reply. */
  async load(): Promise<number> {
    this.listens = false
    await this.window.loadFile('page/index.html', { search: this.contender })
    return this.run('firstReply')
  }

  run<Name extends keyof Workloads>(
    name: Name,
    ...args: Parameters<Workloads[Name]>
  ): Promise<Awaited<ReturnType<Workloads[Name]>>> {
    return this.window.webContents.executeJavaScript(`workloads.then((all) => all.${name}(...${JSON.stringify(args)}))`)
  }

  devtools<Result>(command: string, params?: object): Promise<Result> {
    const session = this.window.webContents.debugger
    if (!session.isAttached()) session.attach()
    return session.sendCommand(command, params)
  }
}

/** Every contender's half in main, and its windows, which open on first use. */
export class Stage {
  private readonly open = new Map<Contender, Page[]>()

  private constructor(readonly servers: Servers) {}

  static async create(): Promise<Stage> {
    const peers = { trpc: trpc(), orpc: orpc(), comlink: comlink(), birpc: birpc() }
    const raw = invoke()
    return new Stage({ portbus: await portbus(), invoke: raw, captured: await captured(raw), port: port(), ...peers })
  }

  async page(contender: Contender): Promise<Page> {
    return this.open.get(contender)?.[0] ?? ((await this.pages(contender, 1))[0] as Page)
  }

  /** Opens and closes windows until the contender has `count`. */
  async pages(contender: Contender, count: number): Promise<Page[]> {
    const pages = this.open.get(contender) ?? []
    this.open.set(contender, pages)
    for (const page of pages.splice(count)) page.window.destroy()
    while (pages.length < count) {
      const page = new Page(contender, this.servers[contender])
      pages.push(page)
      await page.load()
    }
    return pages
  }

  /** Like `pages`, and main's ticks go to exactly these. */
  async listeningPages(contender: Contender, count: number): Promise<Page[]> {
    const pages = await this.pages(contender, count)
    for (const page of pages) {
      if (!page.listens) await page.run('listen')
      page.listens = true
    }
    while (this.servers[contender].listeners() !== count) await sleep(5)
    return pages
  }

  async closeSpareWindows(): Promise<void> {
    for (const contender of this.open.keys()) await this.pages(contender, 1)
  }
}
