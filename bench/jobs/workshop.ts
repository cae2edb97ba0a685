import { join } from 'node:path'
import { setImmediate } from 'node:timers/promises'
import { app, BrowserWindow } from 'electron'
import { implement, type JobCall } from 'portbus'
import { createHost, type Host } from 'portbus/main'
import { tokenAt, work } from './contract.js'
import type { Probe } from './page.js'

/** A model's tokens come a few to each chunk from the network, and each chunk in a turn of its own. */
const TOKENS_IN_A_CHUNK = 4

/** The benchmark's jobs in main, and two windows that use them. */
export class Workshop {
  private readonly host: Host = createHost()
  private readonly windows: BrowserWindow[] = []
  private readonly running = new Map<string, JobCall<{ done: number }>>()
  private waiting: (() => void)[] = []

  static async open(): Promise<Workshop> {
    const workshop = new Workshop()
    await workshop.setUp()
    return workshop
  }

  inPage<Name extends keyof Probe>(
    index: number,
    name: Name,
    ...args: Parameters<Probe[Name]>
  ): Promise<Awaited<ReturnType<Probe[Name]>>> {
    const { webContents } = this.windows[index] as BrowserWindow
    return webContents.executeJavaScript(`probe.${name}(...${JSON.stringify(args)})`)
  }

  /** Milliseconds from the first token until main has heard that both windows have the whole text. */
  async timeTokens(how: 'job' | 'stream', count: number): Promise<number> {
    const { reply } = this.host.use(work)
    const id = how === 'job' ? await reply.start(count) : undefined
    await Promise.all(
      [0, 1].map((at) => (id ? this.inPage(at, 'watchReply', id) : this.inPage(at, 'openStream', count))),
    )
    while (this.waiting.length < (id ? 1 : 2)) await setImmediate()
    const arrived = Promise.all([0, 1].map((at) => this.inPage(at, 'textLength')))
    const start = performance.now()
    for (const release of this.waiting.splice(0)) release()
    const lengths = await arrived
    const ms = performance.now() - start
    const whole = Array.from({ length: count }, (_, index) => tokenAt(index)).join('').length
    if (lengths.some((length) => length !== whole))
      throw new Error(`The windows got ${lengths} of ${whole} characters.`)
    if (id) await reply.remove(id)
    return ms
  }

  advance(id: string): void {
    this.running.get(id)?.set(({ done }) => ({ done: done + 1 }))
  }

  close(): void {
    for (const window of this.windows) window.destroy()
    void this.host.stop()
  }

  private async *model(count: number): AsyncGenerator<string> {
    await new Promise<void>((resolve) => this.waiting.push(resolve))
    for (let index = 0; index < count; index++) {
      if (index % TOKENS_IN_A_CHUNK === 0) await setImmediate()
      yield tokenAt(index)
    }
  }

  private async setUp(): Promise<void> {
    const { host, running } = this
    const hold = async (_name: string, job: JobCall<{ done: number }>): Promise<void> => {
      running.set(job.id, job)
      await new Promise((resolve) => job.signal.addEventListener('abort', resolve))
      running.delete(job.id)
    }
    const initial = { done: 0 }
    const service = implement(
      work,
      {
        reply: async (count, job) => {
          for await (const token of this.model(count)) job.set(({ text }) => ({ text: text + token }))
        },
        tokens: (count) => this.model(count),
        base: hold,
        tenfold: hold,
        stored: hold,
        advance: (id) => this.advance(id),
      },
      {
        jobs: {
          reply: { initial: { text: '' } },
          base: { initial },
          tenfold: { initial },
          stored: { initial, durable: true },
        },
      },
    )
    void host.register(service)
    await host.start()
    const preload = join(app.getAppPath(), 'portbus-preload.cjs')
    while (this.windows.length < 2) {
      const webPreferences = { preload, sandbox: true, contextIsolation: true, backgroundThrottling: false }
      const window = new BrowserWindow({ show: false, webPreferences })
      this.windows.push(window)
      host.attach(window, { call: [work] })
      await window.loadFile('jobs/index.html')
    }
  }
}
