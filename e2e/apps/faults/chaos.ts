import type { Client, Peer } from 'portbus'
import type { Probe } from '../../../test/faults/probe.js'
import { fileOf } from '../../support/in-main.js'
import { errands } from './errands.js'
import { attachments, FULL_GRANT, heapBytes, host, open, probes, windows, worker } from './stage.js'

const NAMES = ['one', 'two', 'three']

function randomFrom(seed: number) {
  let state = seed >>> 0
  return (below: number) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return Math.floor((state / 2 ** 32) * below)
  }
}

/** Runs in main and, as text, in each page. Nothing has a deadline, so what the bus fails to settle hangs. */
function startTraffic(
  peer: Peer,
  clients: Client<Probe>[],
  jobs: Client<typeof errands>,
  random: (below: number) => number,
) {
  const expected = ['PEER_GONE', 'FORBIDDEN', 'CANCELLED', 'METHOD_NOT_FOUND']
  const tally = { outcomes: {} as Record<string, number>, wrong: [] as string[] }
  const forever = { timeoutMs: Infinity }
  const check = (isRight: boolean, what: string) => isRight || tally.wrong.push(what)
  const uses = [
    async (api: Client<Probe>) => {
      const token = random(1e9)
      check((await api.echo(token, forever)) === token, "another call's reply")
    },
    (api: Client<Probe>) => api.hold(1, { ...forever, signal: AbortSignal.timeout(random(30)) }),
    async (api: Client<Probe>) => check((await api.bytes(3e6, forever)).length === 3e6, 'a short result'),
    async (api: Client<Probe>) => {
      let next = 0
      for await (const item of api.ticks())
        if (check(item === next++, 'items out of order') !== true || item > 300) break
    },
    async (api: Client<Probe>) => {
      const off = api.changed.subscribe(() => {}, { onError() {} })
      await off.ready.then(() => api.emit(1, forever)).finally(off)
    },
    () => peer.publish('news', 1),
    // Every peer uses the same few ids, so they join, cancel and resume each other's runs.
    async () => {
      const job = random(2) === 0 ? jobs.plain : jobs.durable
      const id = await job.start(8, { id: `run-${random(3)}`, resume: random(4) === 0, ...forever })
      if (random(3) === 0) await Promise.all([job.cancel(id, forever), job.start(8, { id, resume: true, ...forever })])
      check(String(await job.result(id)) === '0,1,2,3,4,5,6,7', 'a run that skipped or repeated a step')
      tally.outcomes.RUN = (tally.outcomes.RUN ?? 0) + 1
    },
  ]
  let isOver = false
  const loop = async () => {
    while (!isOver) {
      const use = uses[random(uses.length)] as (typeof uses)[0]
      const code = await use(clients[random(clients.length)] as Client<Probe>).then(
        () => 'OK',
        (error) => {
          check(expected.includes(error.code), String(error))
          return String(error.code)
        },
      )
      tally.outcomes[code] = (tally.outcomes[code] ?? 0) + 1
      await new Promise((resolve) => setTimeout(resolve, random(10)))
    }
  }
  const loops = Promise.all([loop(), loop(), loop()])
  return {
    tally,
    async stop() {
      isOver = true
      await loops
    },
  }
}

type Tally = ReturnType<typeof startTraffic>['tally']

const contentsOf = (name: string) => (windows[name] as Electron.BrowserWindow).webContents
const inPage = (name: string, code: string) => contentsOf(name).executeJavaScript(code)

/** Seeded crashes, kills, reloads and grant changes under traffic. Reports whatever was wrong, or is left. */
export async function runChaos() {
  const seed = Number(process.env.CHAOS_SEED)
  const random = randomFrom(seed)
  const total: Tally = { outcomes: {}, wrong: [] }
  const add = ({ outcomes, wrong }: Tally) => {
    for (const [code, count] of Object.entries(outcomes)) total.outcomes[code] = (total.outcomes[code] ?? 0) + count
    total.wrong.push(...wrong)
  }
  const begin = (name: string) => {
    const others = JSON.stringify(NAMES)
    const clients = `[bus.near, bus.far, ...${others}.map((peer) => bus.peer.use(bus.inWindow, { peer }))]`
    const start = `(${startTraffic})(bus.peer, ${clients}, bus.errands, (${randomFrom})(${random(1e9)}))`
    return inPage(name, `bus.serve().then(() => void (kept.traffic = ${start}))`)
  }
  const replacePage = (end: (name: string) => unknown) => async (name: string) => {
    add(await inPage(name, 'kept.traffic.tally'))
    await end(name)
    if (windows[name]?.isDestroyed()) await open(name, undefined, { show: false })
    else await contentsOf(name).loadFile(fileOf('index.html'))
    await begin(name)
  }
  const blows: Record<string, (name: string) => unknown> = {
    reload: replacePage(() => {}),
    destroy: replacePage((name) => windows[name]?.destroy()),
    crash: replacePage((name) => {
      process.kill(contentsOf(name).getOSProcessId(), 'SIGKILL')
      return new Promise((resolve) => contentsOf(name).once('render-process-gone', () => setImmediate(resolve)))
    }),
    async regrant(name) {
      await attachments[name]?.update({ call: ['near.echo'], serve: FULL_GRANT.serve })
      await attachments[name]?.update(FULL_GRANT)
    },
    async killWorker() {
      const exit = new Promise((resolve) => unlisten.push(worker.on('exit', resolve)))
      process.kill(worker.pids[0] as number, 'SIGKILL')
      await exit
      unlisten.pop()?.()
      await worker.restart()
    },
    restartWorker: () => worker.restart(),
  }
  const unlisten: (() => void)[] = []

  await Promise.all(NAMES.map((name) => open(name, undefined, { show: false })))
  await Promise.all(NAMES.map(begin))
  const heapBefore = await heapBytes()
  const clients = [host.use(probes.far), ...NAMES.map((peer) => host.use(probes.inWindow, { peer }))]
  const traffic = startTraffic(host, clients, host.use(errands), randomFrom(seed + 1))
  const dealt: Record<string, number> = {}
  const kinds = Object.keys(blows)
  for (let step = 0; step < Number(process.env.CHAOS_STEPS); step++) {
    const kind = kinds[step < kinds.length ? step : random(kinds.length)] as string
    dealt[kind] = (dealt[kind] ?? 0) + 1
    console.error(`Step ${step}: ${kind}`)
    await blows[kind]?.(NAMES[random(NAMES.length)] as string)
    await new Promise((resolve) => setTimeout(resolve, random(200)))
  }

  await Promise.all([traffic.stop(), ...NAMES.map((name) => inPage(name, 'kept.traffic.stop()'))])
  for (const tally of [traffic.tally, ...(await Promise.all(NAMES.map((name) => inPage(name, 'kept.traffic.tally'))))])
    add(tally)
  // A run whose callers have all gone must still come to an end.
  for (const job of Object.values(host.use(errands))) {
    for (const { id } of await job.runs.get()) {
      const { code } = await job.result(id).catch((error) => error)
      if (![undefined, 'CANCELLED', 'PEER_GONE'].includes(code)) total.wrong.push(`a run that ended with ${code}`)
    }
  }
  const left = async () => {
    const ledgers = await Promise.all([host.use(probes.near), ...clients].map((api) => api.ledger()))
    const stats = [host.stats(), ...(await Promise.all(NAMES.map((name) => inPage(name, 'bus.peer.stats()'))))]
    const counts = stats.flatMap(({ pending, streams, subscriptions, queued }) => [
      pending,
      streams,
      subscriptions,
      queued,
    ])
    return [...counts, ...ledgers.map(({ opened, cleaned }) => Math.abs(opened - cleaned))].reduce((a, b) => a + b)
  }
  // The last cancellations may still be on their way.
  for (let round = 0; round < 200 && (await left()) > 0; round++);
  return {
    seed,
    dealt,
    ...total,
    left: await left(),
    links: host.stats().links,
    heapGrowth: (await heapBytes()) - heapBefore,
  }
}
