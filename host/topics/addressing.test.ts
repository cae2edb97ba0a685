import { describe, expect, test } from 'vitest'
import { contract, implement, method } from '../../shared/index.js'
import { newHost, pass, track, withFakeTime } from '../../test/helpers/workers.js'

withFakeTime()

const mail = contract('Mail', { ping: method() })
const wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms))

async function withMailer(options = {}, { setUpMs = 0, listenMs = 0, group = undefined, limits = {} } = {}) {
  const host = newHost({ limits })
  const sent = []
  const senders = []
  const service = implement(mail, async ({ subscribe, peer }) => {
    if (setUpMs) await wait(setUpMs)
    const send = async (user) => {
      if (listenMs) await wait(listenMs)
      sent.push(user)
      senders.push(peer.info.id)
    }
    subscribe('user.created', send, { group })
    return { ping() {} }
  })
  const spawn = (more) => host.spawn((serve) => serve(service), { name: 'mailer', serves: [mail], ...more })
  const worker = spawn(options)
  void host.start()
  await pass(options.lazy ? 0 : setUpMs)
  const page = host.connect({ name: 'page', publish: ['user.*'] })
  const warnings = () => host.logs.filter(({ level }) => level === 'warn').map(({ text }) => text)
  return { host, worker, page, sent, senders, warnings, spawn }
}

describe('to', () => {
  test.each(['Mail', 'mail', mail, 'mailer', ['mailer', mail]])(
    '%o wakes a lazy worker, and keeps order',
    async (to) => {
      const { page, sent } = await withMailer({ lazy: true }, { setUpMs: 100 })
      const first = track(page.publish('user.created', 1, { to, wait: true }))
      for (const user of [2, 3]) void page.publish('user.created', user, { to })
      await pass(50)
      expect([first.state, sent]).toEqual(['pending', []])
      await pass(100)
      await page.publish('user.created', 4, { to, wait: true })
      expect([first.value, sent]).toEqual([{ delivered: ['Mail'], failed: [] }, [1, 2, 3, 4]])
    },
  )

  test('reaches a worker that is idle, restarting or has crashed, once', async () => {
    const { host, worker, page, sent } = await withMailer({ idleMs: 1000 })
    await pass(3000)
    expect(worker.stats().state).toBe('asleep')
    await page.publish('user.created', 'idle', { to: mail })
    void worker.restart()
    await host.publish('user.created', 'restart', { to: mail })
    await pass()
    host.crash(worker)
    await pass()
    void page.publish('user.created', 'crash', { to: mail })
    await pass(500)
    expect(sent).toEqual(['idle', 'restart', 'crash'])
  })

  test('counts as use, and a listener that is still at work keeps the worker from being idle', async () => {
    const { worker, page, sent } = await withMailer({ idleMs: 1000 }, { listenMs: 60_000 })
    await page.publish('user.created', 'slow', { to: mail })
    await pass(59_000)
    expect(worker.stats().state).toBe('running')
    await pass(5000)
    expect([sent, worker.stats().state]).toEqual([['slow'], 'asleep'])

    const quick = await withMailer({ idleMs: 1000 })
    for (let n = 0; n < 20; n++) await pass(700).then(() => quick.page.publish('user.created', n, { to: mail }))
    expect(new Set(quick.senders).size).toBe(1)
  })

  test('keeps nobody else waiting, and without it nothing is woken', async () => {
    const { host, worker, page } = await withMailer({ lazy: true }, { setUpMs: 100 })
    const heard = []
    await host.subscribe('user.*', (user) => heard.push(user)).ready
    await page.publish('user.created', 1, { wait: true })
    expect(worker.stats().state).toBe('asleep')
    void page.publish('user.created', 2, { to: [mail, 'main'] })
    await pass()
    expect(heard).toEqual([1, 2])
  })

  test('with first, holds the rest until the sleeper has finished', async () => {
    const { host, page, sent } = await withMailer({ lazy: true }, { setUpMs: 100, listenMs: 100 })
    await host.subscribe('user.*', () => sent.push('main')).ready
    void page.publish('user.created', 'mail', { to: [mail, host.info], first: 'MAIL' })
    await pass(300)
    expect(sent).toEqual(['mail', 'main'])
  })

  test('a retained message reaches the service that it wakes once', async () => {
    const { page, sent } = await withMailer({ lazy: true })
    const report = await page.publish('user.created', 1, { to: mail, retain: true, wait: true })
    expect([report.delivered, sent]).toEqual([['Mail'], [1]])
  })

  test('what does not come up, has stopped or has too much waiting is in failed, or in the log', async () => {
    const { host, worker, warnings } = await withMailer({ lazy: true }, { setUpMs: 5000, limits: { maxSends: 2 } })
    const publish = () => track(host.publish('user.created', 1, { to: mail, wait: true, timeoutMs: 1000 }))
    const reports = [publish(), publish(), publish()]
    await pass(6000)
    await worker.stop()
    reports.push(publish())
    await host.publish('user.created', 1, { to: mail })
    expect(reports.map(({ value }) => value.failed.map(({ name, error }) => `${name} ${error.code}`))).toEqual(
      ['TIMEOUT', 'TIMEOUT', 'OVERLOADED', 'PEER_GONE'].map((code) => [`Mail ${code}`]),
    )
    expect(warnings()).toEqual(['user.created did not reach "Mail": The worker "mailer" has stopped.'])
  })

  test('a name that nothing has is in failed, or in one warning, with the nearest that the reader may see', async () => {
    const { host, page, warnings } = await withMailer()
    const failedFor = async (peer) =>
      (await peer.publish('user.created', 1, { to: ['mial', 'page'], wait: true })).failed
    expect(await failedFor(host)).toMatchObject([{ name: 'mial', error: { code: 'METHOD_NOT_FOUND' } }])
    expect((await failedFor(host))[0].error.message).toContain('Did you mean "Mail"?')
    expect((await failedFor(page))[0].error.message).not.toContain('Mail')
    expect(warnings()).toEqual([])
    for (const user of [1, 2]) await page.publish('user.created', user, { to: 'mial' })
    expect(warnings()).toEqual([expect.stringMatching(/"mial", which is no service and no peer. Did you mean "Mail"/)])
  })
})

test('except ignores a service’s case and takes a contract, and anything else is refused', async () => {
  const { page, sent } = await withMailer()
  for (const except of ['MAIL', mail, [mail]]) await page.publish('user.created', 1, { except, wait: true })
  expect(sent).toEqual([])
  await expect(page.publish('user.created', 1, { to: 5 })).rejects.toThrow('options.to holds 5')
})

describe('group', () => {
  test('a pool of three sends three mails without it, and one with it, in turns', async () => {
    for (const [group, mails] of [
      [undefined, 18],
      ['mail', 6],
    ]) {
      const { page, sent, senders } = await withMailer({ size: 3 }, { group })
      for (let user = 0; user < 6; user++) await page.publish('user.created', user, { wait: true })
      expect([sent.length, new Set(sent).size, new Set(senders).size]).toEqual([mails, 6, 3])
    }
  })

  test('passes over a process that has crashed, and loses nothing to a restart', async () => {
    const { host, worker, sent } = await withMailer({ size: 3 }, { group: 'mail', listenMs: 10 })
    host.crash(worker, worker.pids[0])
    await pass()
    for (let user = 0; user < 9; user++) {
      if (user === 4) void worker.restart()
      void host.publish('user.created', user, { to: mail })
      await pass(5)
    }
    await pass(1000)
    expect(sent.toSorted()).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8])
  })

  test('belongs to one service in one worker, so an instance or a page with the same word takes nothing away', async () => {
    const { host, page, sent, spawn } = await withMailer({ name: 'a', instance: 'a', size: 2 }, { group: 'mail' })
    await spawn({ name: 'b', instance: 'b', size: 2 }).ready
    await host.connect({ name: 'other', subscribe: ['user.*'] }).subscribe('user.created', () => {}, { group: 'mail' })
      .ready
    const { delivered } = await page.publish('user.created', 1, { wait: true })
    expect([delivered, sent]).toEqual([
      ['Mail', 'Mail', 'other'],
      [1, 1],
    ])
  })

  test('gets what is retained once', async () => {
    const { host, page, sent } = await withMailer({ size: 3, lazy: true }, { group: 'mail' })
    await page.publish('user.created', 1, { retain: true })
    await host.use(mail).ping()
    await pass()
    expect(sent).toEqual([1])
  })
})

test('byPriority has each priority finish before the next begins, in any process', async () => {
  const host = newHost()
  const log = []
  const page = host.connect({ subscribe: ['save'] })
  const listen = (peer, name, priority, ms) =>
    peer.subscribe('save', () => log.push(`${name}(`) && wait(ms).then(() => log.push(`)${name}`)), { priority }).ready
  await Promise.all([listen(page, 'c', 0, 10), listen(page, 'a', 9, 500), listen(host, 'b', 5, 100)])
  const publisher = host.connect({ publish: ['save'] })
  void publisher.publish('save', null, { byPriority: true })
  await pass(1000)
  expect(log.splice(0).join(' ')).toBe('a( )a b( )b c( )c')
  const late = track(publisher.publish('save', null, { byPriority: true, wait: true, timeoutMs: 200 }))
  await pass(1000)
  expect([late.value.delivered.length, late.value.failed[0].error.code]).toEqual([2, 'TIMEOUT'])
  log.length = 0
  void publisher.publish('save')
  await pass(1000)
  expect(log.slice(3).join(' ')).toBe(')c )b )a')
})
