import fc from 'fast-check'
import { expect, test } from 'vitest'
import { expectNothingOpen, newHost, pass, track, withFakeTime } from '../../helpers/workers.js'
import { runs } from '../soak.js'

withFakeTime()

const PLANS = [
  {},
  { lazy: true, idleMs: 40 },
  { size: 2 },
  { size: { min: 0, max: 3 }, idleMs: 40, concurrency: 2 },
  { size: 1, queue: { max: 2, whenFull: 'drop-oldest' } },
  { web: true, lazy: true, idleMs: 40 },
  { web: true, size: { min: 1, max: 3 }, idleMs: 40, queue: { max: 2, whenFull: () => 'drop-oldest' } },
] as const

async function simulate({ web = false, ...plan }, random: (below: number) => number) {
  const host = newHost()
  const ran: number[] = []
  const service = {
    namespace: 'work',
    handle: (_method, id) => new Promise((resolve) => setTimeout(resolve, random(30), ran.push(id))),
  }
  const page = host.connect({ call: ['work.*'], serve: web ? ['work'] : [] })
  const options = { serves: ['work'], restart: { max: 99 }, ...plan }
  const worker = web
    ? page.spawn(() => host.webWorker((connect) => connect().register(service)), options)
    : host.spawn((serve) => serve(service), options)
  const steps: string[] = []
  const all: ReturnType<typeof track>[] = []
  let hasEnded = false
  let lastId = 0
  const call = (peer) => peer.invoke('work.do', ++lastId, { timeoutMs: Infinity })
  const command = (name: 'stop' | 'kill' | 'restart') => () => {
    hasEnded = name !== 'restart'
    return worker[name]()
  }
  const actions = Object.entries({
    main: () => call(host),
    page: () => call(page),
    both: () => Promise.allSettled([call(page), call(host)]),
    aborted: () => {
      const controller = new AbortController()
      setTimeout(() => controller.abort(), random(20))
      return page.invoke('work.do', ++lastId, { signal: controller.signal })
    },
    job: () => host.run((serve) => serve(service), 'work.do', ++lastId),
    stop: command('stop'),
    kill: command('kill'),
    restart: command('restart'),
    revive: command('restart'),
    pause: () => worker.pause(),
    resume: () => worker.resume(),
    ping: () => worker.ping(),
    start: () => host.start(),
    crash: async () => {
      const process = worker.stats().processes.find(({ state }) => state !== 'starting')
      if (process) host.crash(worker, process.pid)
    },
  })
  for (let step = 0; step < 25; step++) {
    const [name, action] = actions[random(actions.length)] as (typeof actions)[0]
    steps.push(name)
    all.push(track(action()))
    if (random(3) === 0) await pass(random(120))
    else for (let turns = random(3) * random(12); turns > 0; turns--) await null
  }
  const story = steps.join(' ')
  const stopsHost = random(3) === 0
  const last = stopsHost ? [host.stop()] : [worker.resume(), call(page)]
  const ends = last.map(track)
  await pass(4000)
  const odd = all.map(({ state, message }, index) => `${index} ${state} ${message}`)
  expect(
    odd.filter((line) => !/^\d+ (ok|PEER_GONE|CANCELLED|QUEUE_FULL)/.test(line)),
    story,
  ).toEqual([])
  expect(new Set(ran).size, story).toBe(ran.length)
  if (hasEnded || stopsHost) expect([worker.stats().state, worker.pids], story).toEqual(['stopped', []])
  else expect(await Promise.all([call(page), pass(200)]), story).toHaveLength(2)
  expect(ends[0]?.state, story).toBe('ok')
  expect(worker.stats(), story).toMatchObject({ queued: 0, running: 0 })
  expectNothingOpen(host, page)
  await host.stop()
}

test.each(PLANS)('any order of commands, crashes and calls settles all and repeats nothing: %j', (plan) =>
  fc.assert(
    fc.asyncProperty(fc.noShrink(fc.noBias(fc.gen())), (draw) => simulate(plan, (below) => draw(fc.nat, below - 1))),
    runs(40),
  ),
)
