import { callerIn, closeWindow, expect, openPage, test } from './services-app.js'

declare const oldInvoke: (channel: string, ...args: unknown[]) => Promise<unknown>

test('an array is the positional arguments, and any other value is the only one', async ({ call }) => {
  expect(await call('legacy.echo', [1, 'two', [3]])).toEqual([1, 'two', [3]])
  expect(await call('legacy.echo', { id: 1 })).toEqual([{ id: 1 }])
  expect(await call('legacy.echo')).toEqual([])
})

test('a handler sees the same event by either route, and is granted by name', async ({ app }) => {
  const page = await openPage(app, 'both', ['legacy.window:describe'], { preload: 'preload-both.cjs' })
  const call = callerIn(page)
  const id = await app.evaluate(({ host }) => host.windowOf('both')?.id)
  const old = await page.evaluate(() => oldInvoke('window:describe', '!'))
  expect(old).toMatchObject({ id: `${id}!`, url: page.url() })
  expect(await call('legacy.window:describe', ['!'])).toEqual(old)
  await expect(call('legacy.echo')).rejects.toMatchObject({ code: 'FORBIDDEN' })
  await closeWindow(app, 'both')
})

test('a throw keeps its message and code, and an unknown name is not found', async ({ call, editor }) => {
  const failure = await editor.evaluate(() => bus.peer.invoke('legacy.fail').catch((e) => [e.message, e.cause.code]))
  expect(failure).toEqual(['No such user', 'ENOUSER'])
  for (const name of ['missing', 'constructor', '__proto__']) {
    await expect(call(`legacy.${name}`)).rejects.toMatchObject({ code: 'METHOD_NOT_FOUND' })
  }
})

test('a worker can call a handler that needs no sender', async ({ app }) => {
  expect(await app.invoke('relay.invoke', ['legacy.echo', [1]])).toEqual([1])
  expect(await app.invoke('relay.invoke', ['legacy.window:describe'])).toEqual({ code: 'NO_WINDOW' })
})
