import { connect } from 'portbus/renderer'
import { type Table, work } from './contract.js'

const api = connect().use(work)
let text: Promise<string> | undefined
let unwatch = (): void => {}

async function readStream(count: number): Promise<string> {
  let all = ''
  for await (const token of api.tokens(count)) all += token
  return all
}

async function timeEach(count: number, step: (index: number) => Promise<unknown>): Promise<number> {
  const start = performance.now()
  for (let index = 0; index < count; index++) await step(index)
  return ((performance.now() - start) * 1000) / count
}

const probe = {
  openStream(count: number): void {
    text = readStream(count)
  },
  watchReply(id: string): Promise<void> {
    let finish: (text: string) => void
    text = new Promise((resolve) => {
      finish = resolve
    })
    const off = api.reply.for(id).subscribe((run) => run?.status === 'done' && finish(run.state.text))
    void text.then(off)
    return off.ready
  },
  textLength: async (): Promise<number | undefined> => (await text)?.length,
  /** Milliseconds until all of them have started. */
  async startAll(table: Table, prefix: string, count: number): Promise<number> {
    const start = performance.now()
    await Promise.all(
      Array.from({ length: count }, (_, at) => api[table].start(`report-${at}.pdf`, { id: prefix + at })),
    )
    return performance.now() - start
  },
  async removeAll(table: Table, prefix: string, count: number): Promise<void> {
    await Promise.all(Array.from({ length: count }, (_, at) => api[table].remove(prefix + at)))
  },
  /** These two give microseconds for each. */
  startEach: (table: Table, prefix: string, count: number): Promise<number> =>
    timeEach(count, (at) => api[table].start(`report-${at}.pdf`, { id: prefix + at })),
  advanceEach: (prefix: string, count: number): Promise<number> => timeEach(count, (at) => api.advance(prefix + at)),
  watchRuns(table: Table): Promise<void> {
    const off = api[table].runs.subscribe(() => {})
    unwatch = off
    return off.ready
  },
  unwatchRuns: (): void => unwatch(),
  syncRuns: async (table: Table): Promise<number> => (await api[table].runs.get()).length,
}

export type Probe = typeof probe
Object.assign(window, { probe })
