import { inMain, inWorker, probe } from '../apps/sign-in/contracts.js'
import { appTest, expect } from '../support/app.js'

const test = appTest('sign-in', { per: 'file' })

/** Who the page, its Web Worker and its iframe are taken for, where main and the worker agree. */
async function users(app) {
  const page = await app.window('app')
  const frames = await Promise.all(page.frames().map((frame) => frame.evaluate(() => askBoth())))
  return [frames[0], await app.use(probe).ask(), frames[1]].map((both) => [...new Set(both)].join(' or '))
}

test("a Web Worker shares its page's context, and an iframe has its own", async ({ app }) => {
  const page = await app.window('app')
  expect(await users(app)).toEqual(['ada', 'ada', 'FORBIDDEN'])
  await page.evaluate(() => portbus.invoke('account.signIn', 'bob'))
  await app.evaluate(({ host }) => host.attachmentOf('app/frame').setContext({ user: 'ad' }, { subframes: true }))
  expect(await users(app)).toEqual(['bob', 'bob', 'ad'])

  await app.evaluate(async ({ host }) => {
    const call = ['inMain.who', 'inWorker.who']
    const grant = { call, serve: ['probe'], context: { user: 'eve' } }
    await host.attachmentOf('app').update(grant)
    await host.attachmentOf('app').update({ ...grant, subframes: { call, context: { user: 'eve' } } })
  })
  await page.reload()
  expect(await users(app)).toEqual(['bob', 'bob', 'ad'])
  await app.setContext('app', undefined)
  expect(await users(app)).toEqual(['FORBIDDEN', 'FORBIDDEN', 'ad'])
})

test('a test can act for a user, and a stub and a recording see the context', async ({ app }) => {
  await expect(app.use(inWorker).who()).rejects.toMatchObject({ code: 'FORBIDDEN' })
  expect(await app.use(inWorker, { context: { user: 'cy' } }).who()).toBe('cy')
  await app.stub(inWorker, { who: (_, { context }) => `stubbed ${context.user}` })
  await app.setContext('app', { user: 'di' })
  const recording = await app.record()
  expect(await (await app.window('app')).evaluate(() => askBoth())).toEqual(['di', 'stubbed di'])
  expect((await recording.calls(`${inMain.$namespace}.who`))[0].context).toEqual({ user: '[secret]' })
  await expect(app.setContext('apq', {})).rejects.toThrow('Did you mean "app"?')
})
