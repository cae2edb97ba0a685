import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, openPage, type ServicesApp, test } from './services-app.js'

const STAMP = /^\[\d{4}-\d\d-\d\d [\d:.]+\] /

/** The lines of the one log file that hold `mark`, without their times. */
async function linesWith(app: ServicesApp, mark: string): Promise<string[]> {
  const folder = await app.evaluate(({ electron }) => electron.app.getPath('logs'))
  expect(readdirSync(folder)).toEqual(['main.log'])
  const lines = readFileSync(join(folder, 'main.log'), 'utf8').split(/\r\n|[\n\r\v\f\x85\u2028\u2029]/)
  return lines.filter((line) => line.includes(mark)).map((line) => line.replace(STAMP, '').replace(/\] +/, '] '))
}

test("every process's lines land in one file, with level, peer and scope", async ({ app, call, editor }) => {
  await app.evaluate(({ host }) => host.log.info('landed', { n: 1 }))
  await editor.evaluate(() => bus.peer.log.scope('ui').warn('landed'))
  await call('logging.log', { level: 'debug', message: 'landed', data: [1] })
  await app.invoke('relay.log', ['index', 'landed'])
  await expect
    .poll(() => linesWith(app, 'landed'))
    .toEqual([
      '[info] [main] landed {"n":1}',
      '[warn] [editor] (ui) landed',
      '[debug] [editor] landed [1]',
      '[error] [worker] (index) landed',
    ])
})

test("'warning' is taken for 'warn'", async ({ call }) => {
  await call('logging.log', { level: 'warning', message: 'low on ink' })
  const entries = await call('logging.getLogs', { level: 'warning', limit: 1 })
  expect(entries).toMatchObject([{ level: 'warn', message: 'low on ink' }])
})

test("a page's text can't forge a line, and stays as it was written", async ({ app, call, editor }) => {
  const fake = '[2030-01-01 00:00:00.000] [error] [main] forged'
  const text = ['', '\n', '\r', '\u2028', '\x85', '\x1b[2K'].map((lead) => lead + fake).join('')
  await editor.evaluate((text) => {
    bus.peer.log.info(text)
    bus.peer.log.scope('\n[main] forged').info(new Error(text))
  }, text)
  await call('logging.log', { level: 'info', message: text, data: { text } })
  const lines = await linesWith(app, 'forged')
  expect(lines.map((line) => line.slice(0, 16))).toEqual(Array(3).fill('[info] [editor] '))
  expect(lines.join('')).not.toContain('\x1b')

  const formats = '100%c %s %% %o {text} {level} $& verbatim'
  await call('logging.log', { level: 'info', message: formats })
  expect(await linesWith(app, 'verbatim')).toEqual([`[info] [editor] ${formats}`])
})

test('getLogs gives the latest entries, and clear leaves the file', async ({ app, call }) => {
  await call('logging.clear')
  await call('logging.log', { level: 'info', message: 'one', data: { n: 1 } })
  await call('logging.log', { level: 'error', message: 'two' })
  await app.evaluate(({ host }) => host.log.scope('db').info('three'))
  const timestamp = expect.stringMatching(/^\d{4}-.*Z$/)
  const entries = [
    { timestamp, level: 'info', peer: 'editor', message: 'one', data: { n: 1 } },
    { timestamp, level: 'error', peer: 'editor', message: 'two' },
    { timestamp, level: 'info', peer: 'main', scope: 'db', message: 'three' },
  ]
  expect(await call('logging.getLogs')).toEqual(entries)
  expect(await call('logging.getLogs', { level: 'error' })).toEqual([entries[1]])
  expect(await call('logging.getLogs', { limit: 2 })).toEqual(entries.slice(1))
  expect(await call('logging.getLogs', { limit: 0 })).toEqual([])
  await expect(call('logging.log', { level: 'fatal', message: '' })).rejects.toMatchObject({ code: 'BAD_PARAMS' })

  await call('logging.clear')
  expect(await call('logging.getLogs', {})).toEqual([])
  expect(await linesWith(app, 'three')).toHaveLength(1)
})

test('a huge line is cut, in the file and in memory', async ({ app, call }) => {
  await call('logging.log', { level: 'info', message: 'huge', data: 'x'.repeat(100_000) })
  expect((await linesWith(app, 'huge'))[0]?.length).toBeLessThan(17_000)
  expect(JSON.stringify(await call('logging.getLogs', { limit: 1 })).length).toBeLessThan(17_000)
})

test('a flood is limited by either route, and every line is written or counted', async ({ launch }) => {
  const app = await launch({ env: { LIMITS: '{"maxLogsPerSecond":10}' } })
  const page = await openPage(app, 'noisy')
  await page.evaluate(async () => {
    for (let n = 0; n < 1000; n++) bus.peer.log.info('flood')
    const log = () => bus.peer.invoke('logging.log', { level: 'info', message: 'flood' })
    await Promise.all(Array.from({ length: 1000 }, log))
  })
  await app.evaluate(({ host }) => host.log.info('still heard'))
  const accounted = async () => {
    const notices = await linesWith(app, '[noisy] (portbus)')
    const dropped = notices.reduce((sum, line) => sum + Number(/(\d+) lines were dropped/.exec(line)?.[1]), 0)
    return dropped + (await linesWith(app, 'flood')).length
  }
  await expect.poll(accounted).toBe(2000)
  expect((await linesWith(app, 'flood')).length).toBeLessThan(500)
  expect(await linesWith(app, 'still heard')).toHaveLength(1)
})
