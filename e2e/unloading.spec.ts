import type { Scope } from './apps/unloading/main.js'
import { journalIn } from './apps/workers/journal.js'
import { appTest, expect } from './support/app.js'

const test = appTest<Scope>('unloading', { per: 'file', leaks: false })

const saveOn = (event: string, ...sites: string[]) =>
  `addEventListener('${event}', () => { for (const site of ${JSON.stringify(sites)}) portbus.invoke('drafts-' + site + '.save', '${event}') })`
const linesOf = (app, name: string) => () =>
  journalIn(app.userData)
    .read()
    .filter((line) => line.endsWith(` for ${name}`))
    .sort()

for (const event of ['beforeunload', 'pagehide']) {
  test(`calls from ${event} reach a worker and a pool that the page has no link to`, async ({ app }) => {
    await app.evaluate(({ openAndClose }, given) => openAndClose(...given), [event, saveOn(event, 'pool', 'worker')])
    await expect
      .poll(linesOf(app, event))
      .toEqual(['pool', 'worker'].map((site) => `${site} saved ${event} for ${event}`))
  })
}

test("a page's first call to a worker arrives when the page closes itself right after it", async ({ app }) => {
  await app.evaluate(async ({ host, openWindow }) => {
    await host.start()
    const { window } = await openWindow(host, { name: 'hasty', call: ['*'] })
    const script = "portbus.invoke('drafts-worker.save', 'it'); window.close()"
    await window.webContents.executeJavaScript(
      `portbus.invoke('no.such').catch(() => void setTimeout(() => { ${script} }))`,
    )
  })
  await expect.poll(linesOf(app, 'hasty')).toEqual(['worker saved it for hasty'])
})

test('a call on a direct link arrives also where the worker hears of the close first', async ({ app }) => {
  const journal = journalIn(app.userData)
  await app.evaluate(
    ({ openAndClose }, script) => openAndClose('linked', script),
    `portbus.invoke('drafts-worker.save', 'early').then(() => {
      portbus.invoke('drafts-worker.blockUntil', 'closed')
      ${saveOn('beforeunload', 'worker')}
    })`,
  )
  // The host has told the worker by the time that it answers.
  await app.evaluate(({ host }) => host.discover().then(() => {}))
  journal.note('closed')
  await expect
    .poll(linesOf(app, 'linked'))
    .toEqual(['worker saved beforeunload for linked', 'worker saved early for linked'])
})

test('they arrive once each when the close quits the app, also at a worker that has yet to start', async ({ app }) => {
  await app.evaluate(
    ({ openAndClose, electron }, script) => {
      electron.app.on('window-all-closed', () => electron.app.quit())
      void openAndClose('last', script)
    },
    saveOn('beforeunload', 'lazy', 'pool', 'worker'),
  )
  expect(await app.exited).toBe(0)
  expect(linesOf(app, 'last')()).toEqual(
    ['lazy', 'pool', 'worker'].map((site) => `${site} saved beforeunload for last`),
  )
})
