import { expect, test } from 'vitest'
import { contract, implement, method } from '../../shared/index.js'
import { newHost, pass, track, withFakeTime } from '../../test/helpers/workers.js'

withFakeTime()

const files = contract('files', { save: method(), quit: method() })

async function withSaver(options = {}) {
  const host = newHost()
  const life = []
  const work = {} as { resolve(): void; reject(error: Error): void }
  const entry = (serve) => {
    const peer = serve(
      implement(files, ({ waitUntil, onStop }) => {
        onStop(() => life.push('onStop'))
        return {
          save: () => waitUntil(new Promise((resolve, reject) => Object.assign(work, { resolve, reject }))),
          quit: () => peer.exit(),
        }
      }),
    )
  }
  const worker = host.spawn(entry, { serves: [files], ...options })
  worker.on('exit', ({ reason }) => life.push(reason))
  await host.start()
  return { host, worker, life, work, api: host.use(files) }
}

test.each([{}, { size: 1 }])('a worker is not idle until the work in waitUntil settles, with %o', async (options) => {
  const { api, life, work } = await withSaver({ idleMs: 1000, ...options })
  await api.save()
  await pass(60_000)
  expect(life).toEqual([])
  work.resolve()
  await pass(2000)
  expect(life).toEqual(['onStop', 'idle'])
})

test('a silent worker is not hung while it has work in waitUntil, and is once it has none', async () => {
  const { host, worker, api, life, work } = await withSaver()
  await api.save()
  host.setLatency(worker, Infinity)
  await pass(120_000)
  expect(life).toEqual([])
  work.resolve()
  host.setLatency(worker, 0)
  await pass(100)
  host.setLatency(worker, Infinity)
  await pass(30_000)
  expect(life[0]).toBe('hung')
})

test('a stop waits for the work, up to drainMs', async () => {
  const { worker, api, life, work } = await withSaver()
  await api.save()
  const restarted = track(worker.restart())
  await pass(5000)
  expect(life).toEqual([])
  work.resolve()
  await pass()
  expect([restarted.state, ...life]).toEqual(['ok', 'onStop', 'restarted'])
  await api.save()
  const stopped = track(worker.stop({ drainMs: 500 }))
  await pass(700)
  expect([stopped.state, ...life.slice(2)]).toEqual(['ok', 'onStop', 'stopped'])
})

test('in main, the host’s stop waits for the work too, and a function is refused', async () => {
  const host = newHost({ limits: { quitDrainMs: 1000 } })
  const life = []
  const service = implement(files, ({ waitUntil, onStop }) => {
    onStop(() => life.push('onStop'))
    return {
      save: () => waitUntil(new Promise((resolve) => setTimeout(resolve, 500)).then(() => life.push('saved'))),
      quit: () => waitUntil((() => {}) as never),
    }
  })
  await host.register(service)
  await host.start()
  await expect(host.use(files).quit()).rejects.toThrow('waitUntil takes a promise')
  await host.use(files).save()
  void host.stop()
  await pass(600)
  expect(life).toEqual(['saved', 'onStop'])
})

test('work that fails is logged, and is no crash', async () => {
  const { host, api, life, work } = await withSaver()
  await api.save()
  work.reject(new Error('The disk is full.'))
  await pass(100)
  expect(host.logs.map(({ text }) => text).join()).toMatch(/files gave to waitUntil failed.*The disk is full/)
  expect(life).toEqual([])
})

test.each([{}, { size: 2 }])(
  'exit() lets its own call reply, and stops the worker for good, with %o',
  async (options) => {
    const { worker, api, life } = await withSaver(options)
    await api.quit()
    await pass(10_000)
    expect(worker.stats()).toMatchObject({ state: 'stopped', processes: [], restarts: 0 })
    expect(new Set(life)).toEqual(new Set(['onStop', 'stopped']))
    await expect(api.save()).rejects.toMatchObject({ code: 'PEER_GONE' })
  },
)
