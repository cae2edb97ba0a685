import { readdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import type { Scope } from '../apps/shares/main.js'
import { type App, appTest, expect } from '../support/app.js'
import { callerIn } from './services-app.js'

const test = appTest<Scope>('shares', { per: 'file', ready: (app) => app.window('bob') })
const FORBIDDEN = { code: 'FORBIDDEN' }

function signIn(app: App<Scope>, window: string, user: string) {
  return app.evaluate(({ host }, { window, user }) => host.attachmentOf(window)?.setContext({ user }), { window, user })
}

test.afterEach(({ app }) => signIn(app, 'ann', 'ann'))

test('each user has keys of their own, and hears of no others', async ({ app }) => {
  const page = await app.window('ann')
  const [ann, bob] = [callerIn(page), callerIn(await app.window('bob'))]
  const listening = await page.evaluateHandle(async () => {
    const heard: unknown[] = []
    const off = bus.storage.changed.subscribe((change) => heard.push(change))
    await off.ready
    return { heard, off }
  })
  await bob('storage.kvSet', { key: 'theme', value: 'dark' })
  await ann('storage.kvCompareAndSet', { key: 'theme', expected: null, value: 'light' })
  expect(await app.invoke('storage.kvKeys')).toEqual({ keys: ['ann/theme', 'bob/theme'] })
  expect(await ann('storage.kvKeys')).toEqual({ keys: ['theme'] })
  await ann('storage.kvClear')
  await ann('storage.kvDelete', { key: 'theme' })
  expect(await bob('storage.kvGet', { key: 'theme' })).toEqual({ value: 'dark' })

  await signIn(app, 'ann', 'cy')
  for (const key of ['ann/font', 'cy/font']) await app.invoke('storage.kvSet', { key, value: key })
  await ann('storage.kvKeys')
  expect(await listening.evaluate(({ heard, off }) => [off(), heard][1])).toEqual([
    { key: 'theme', value: 'light' },
    { key: 'theme', value: null },
    { key: 'font', value: 'cy/font' },
  ])
})

test('each user has a folder, and a watch ends with the sign-in that allowed it', async ({ app }) => {
  const [page, top] = [await app.window('ann'), await app.evaluate(({ top }) => top)]
  const path = join(top, 'ann', 'note')
  await callerIn(page)('file.writeFile', { path, content: 'mine' })
  await expect(callerIn(await app.window('bob'))('file.readFile', { path })).rejects.toMatchObject(FORBIDDEN)

  const changes = await page.evaluateHandle((path) => bus.file.watch({ path }), path)
  const next = () =>
    changes.evaluate((each) =>
      each.next().then(
        ({ value }) => value.type,
        ({ code }) => code,
      ),
    )
  expect(await next()).toBe('ready')
  await signIn(app, 'ann', 'ann')
  await callerIn(page)('file.writeFile', { path, content: 'still mine' })
  expect(await next()).toBe('changed')
  await signIn(app, 'ann', 'bob')
  await expect.poll(next).toBe('FORBIDDEN')
})

test('`authorize` is asked about the place that a path leads to', async ({ app }) => {
  const call = callerIn(await app.window('ann'))
  const home = join(await app.evaluate(({ top }) => top), 'ann')
  symlinkSync(join(home, 'locked'), join(home, 'door'), 'junction')
  await call('file.writeFile', { path: `${home}/other/../free`, content: '' })
  for (const path of [join(home, 'locked', 'a'), join(home, 'door', 'a')]) {
    await expect(call('file.writeFile', { path, content: '' })).rejects.toMatchObject(FORBIDDEN)
    await expect(call('file.rename', { oldPath: join(home, 'free'), newPath: path })).rejects.toMatchObject(FORBIDDEN)
  }
  expect(readdirSync(join(home, 'locked'))).toEqual([])
})

test("a call passes both the common `authorize` and its service's", async ({ app }) => {
  const call = callerIn(await app.window('ann'))
  await call('clipboard.hasText')
  await expect(call('clipboard.getText')).rejects.toMatchObject(FORBIDDEN)
  await signIn(app, 'ann', 'banned')
  const names = [
    'clipboard.hasText',
    'system.getInfo',
    'storage.kvKeys',
    'dialog.openFile',
    'window.getSize',
    'logging.getLogs',
  ]
  for (const name of names) await expect(call(name), name).rejects.toMatchObject(FORBIDDEN)
})
