import { appTest, expect } from '../support/app.js'
import { closeAll, open } from '../support/windows.js'

const test = appTest('bridge', { per: 'file' })
const EDITOR = { name: 'editor', call: ['notes.*'] }

const invoke = (page, ...args) => page.evaluate((args) => outcomeOf(portbus.invoke(...args)), args)
const refusal = (code, text) => ({ isError: true, code, message: expect.stringContaining(text) })

test.describe('a page with no bundler', () => {
  const editorOf = (app) => app.window('editor', { timeoutMs: 0 }).catch(() => open(app, EDITOR))

  test('calls main, sandboxed, isolated and under a strict CSP', async ({ app }) => {
    const page = await editorOf(app)
    await expect(page.locator('output')).toHaveText('Milk')
    expect(await page.evaluate(() => [typeof require, typeof process, violations])).toEqual([
      'undefined',
      'undefined',
      [],
    ])
    const preferences = await app.evaluate(({ host }) => host.webContentsOf('editor').getLastWebPreferences())
    expect(preferences).toMatchObject({ sandbox: true, contextIsolation: true })
    // The policy is in force, so the empty list above means something.
    await page.evaluate(() => document.body.append(Object.assign(new Image(), { src: 'picture.png' })))
    await expect.poll(() => page.evaluate(() => violations)).toEqual(['img-src'])
  })

  test('gets a real Error with code and data', async ({ app }) => {
    expect(await invoke(await editorOf(app), 'notes.get', { id: 'b' })).toEqual({
      ...refusal('NOT_FOUND', 'No such note.'),
      data: { id: 'b' },
    })
  })

  test('is known to the handler by name, origin and window', async ({ app }) => {
    const { result } = await invoke(await editorOf(app), 'notes.whoCalls')
    const windowId = await app.evaluate(({ windows }) => windows.editor.window.id)
    expect(result).toMatchObject({ name: 'editor', kind: 'window', origin: 'file://', windowId })
  })

  const get = { id: '1', method: 'notes.get' }
  const failed = (id, error) => ({ id, ok: false, result: null, error })
  for (const [row, args, reply] of [
    ['success', [{ ...get, params: { id: 'a' } }], { id: '1', ok: true, result: { text: 'Milk' }, error: null }],
    ['a falsy result', [{ id: '1', method: 'notes.echo', params: 0 }], { id: '1', ok: true, result: 0, error: null }],
    ['no argument', [], failed(null, 'missing_args')],
    ['a string', ['notes.get'], failed(null, 'invalid_payload')],
    ['null', [null], failed(null, 'invalid_payload')],
    ['an array', [[get]], failed(null, 'invalid_payload')],
    ['no id', [{ method: 'notes.get' }], failed(null, 'bad_request')],
    ['an empty id', [{ ...get, id: '' }], failed('', 'bad_request')],
    ['no method', [{ id: '1' }], failed('1', 'bad_request')],
    ['an empty method', [{ ...get, method: '' }], failed('1', 'bad_request')],
    ['a coded error', [{ ...get, params: { id: 'b' } }], failed('1', 'NOT_FOUND:No such note.')],
    ["the bus's own error", [get], failed('1', expect.stringMatching(/^BAD_PARAMS:Bad params for notes\.get/))],
    [
      'any other throw',
      [{ id: '1', method: 'notes.raise', params: 'an error' }],
      failed('1', 'internal_error:It broke.'),
    ],
  ]) {
    test(`dispatch: ${row}`, async ({ app }) => {
      expect(await (await editorOf(app)).evaluate((args) => portbus.dispatch(...args), args)).toEqual(reply)
    })
  }

  test('falsy values survive as params and results, and throwing one rejects', async ({ app }) => {
    const page = await editorOf(app)
    for (const value of [0, '', false, null, undefined]) {
      expect(await invoke(page, 'notes.echo', value)).toStrictEqual({ result: value })
      expect(await invoke(page, 'notes.raise', value)).toMatchObject({ isError: true, code: 'INTERNAL_ERROR' })
    }
  })

  test('each mistake names its cause, and the calls beside it go on', async ({ app }) => {
    const outcomes = await (await editorOf(app)).evaluate(() => {
      const calls = [
        ['notes.echo', 'before'],
        ['notes.get', { id: 7 }],
        ['notes.gett'],
        ['files.read'],
        ['notes.echo', { form: [document.body] }],
        ['notes.echo', { file: new File([], 'a.txt') }],
        ['notes.echo', 'after'],
      ]
      return Promise.all(calls.map((args) => outcomeOf(portbus.invoke(...args))))
    })
    expect(outcomes).toMatchObject([
      { result: 'before' },
      refusal('BAD_PARAMS', 'params.id'),
      refusal('METHOD_NOT_FOUND', 'Did you mean "notes.get"?'),
      refusal('FORBIDDEN', 'Add "files.read" to `call` in its grant'),
      refusal('UNSENDABLE', 'params.form[0] is an HTMLBodyElement'),
      refusal('UNSENDABLE', 'params.file is a File'),
      { result: 'after' },
    ])
  })

  test("Object's own names reach nothing", async ({ app }) => {
    const page = await editorOf(app)
    for (const name of ['__proto__', 'constructor', 'toString']) {
      expect(await invoke(page, `notes.${name}`)).toMatchObject({ code: 'METHOD_NOT_FOUND' })
      expect(await invoke(page, name)).toMatchObject({ code: 'METHOD_NOT_FOUND' })
      expect(await invoke(page, `${name}.name`)).toMatchObject({ code: 'FORBIDDEN' })
    }
  })

  test('a duplicate namespace is refused, and the first service goes on', async ({ app }) => {
    const again = app.evaluate(({ host, service }) => host.register(service))
    await expect(again).rejects.toThrow(/"notes" is already served.*Unregister the first/)
    expect(await invoke(await editorOf(app), 'notes.echo', 1)).toEqual({ result: 1 })
  })
})

test.describe('windows', () => {
  test.beforeEach(({ app }) => closeAll(app))

  async function openUnattached(app) {
    const opened = app.electron.waitForEvent('window')
    await app.evaluate(async ({ createWindow, fileOf, windows }) => {
      windows.stray = await createWindow()
      await windows.stray.loadFile(fileOf('index.html'))
    })
    return opened
  }

  test('two have different grants, and update and detach change one alone', async ({ app }) => {
    const [editor, viewer] = [await open(app, EDITOR), await open(app, { name: 'viewer', call: ['notes.get'] })]
    await expect(viewer.locator('output')).toHaveText('Milk')
    expect(await invoke(editor, 'notes.remove')).toEqual({})
    expect(await invoke(viewer, 'notes.remove')).toMatchObject(
      refusal('FORBIDDEN', '"viewer" may not call "notes.remove"'),
    )
    expect((await invoke(viewer, 'notes.remov')).message).not.toContain('notes.remove')

    await app.evaluate(({ windows }) => windows.viewer.attachment.update({ call: ['notes.remove'] }))
    expect(await invoke(viewer, 'notes.remove')).toEqual({})
    expect(await invoke(viewer, 'notes.get', { id: 'a' })).toMatchObject({ code: 'FORBIDDEN' })
    await app.evaluate(({ windows }) => windows.viewer.attachment.detach())
    expect(await invoke(viewer, 'notes.remove')).toMatchObject({ code: 'FORBIDDEN' })
    expect(await invoke(editor, 'notes.remove')).toEqual({})
  })

  test('update never throws for a window that has gone: it resolves once closed, and rejects once detached', async ({
    app,
  }) => {
    for (const name of ['closed', 'detached']) await open(app, { ...EDITOR, name })
    const outcomes = await app.evaluate(async ({ windows: { closed, detached } }) => {
      const destroyed = new Promise((resolve) => closed.window.webContents.once('destroyed', resolve))
      closed.window.destroy()
      await Promise.all([destroyed, detached.attachment.detach()])
      const outcome = ({ attachment }) =>
        attachment.update({}).then(
          () => 'ok',
          ({ code }) => code,
        )
      return Promise.all([closed, detached].map(outcome))
    })
    expect(outcomes).toEqual(['ok', 'PEER_GONE'])
  })

  test('a misspelt part of a grant is named in the log', async ({ app }) => {
    await open(app, { name: 'typo', calls: ['notes.*'] })
    await expect.poll(() => app.output).toContain('attach has no option "calls", and ignores it. Did you mean "call"?')
  })

  test('a reload in mid-call aborts the handler, and its late answer never reaches the next page', async ({ app }) => {
    const page = await open(app, EDITOR)
    const before = (await invoke(page, 'notes.whoCalls')).result
    await page.evaluate(() => void portbus.invoke('notes.hold'))
    await expect.poll(() => app.evaluate(({ held }) => held.length)).toBe(1)
    await page.reload()
    await expect.poll(() => app.evaluate(({ held }) => held[0].signal.reason?.code)).toBe('PEER_GONE')

    // The same calls as before, so that this one has the id of the old page's.
    const after = (await invoke(page, 'notes.whoCalls')).result
    const second = invoke(page, 'notes.hold')
    await expect.poll(() => app.evaluate(({ held }) => held.length)).toBe(2)
    await app.evaluate(({ held }) => held.splice(0).map(({ answer }, index) => answer(`answer ${index + 1}`)))
    expect(await second).toEqual({ result: 'answer 2' })
    expect(after.name).toBe(before.name)
    expect(after.id).not.toBe(before.id)
  })

  test('after navigating to a foreign origin it is refused, and back home it works', async ({ app }) => {
    const page = await open(app, EDITOR)
    const [home, foreign] = [page.url(), await app.evaluate(({ foreign }) => foreign)]
    await page.evaluate(() => void portbus.invoke('notes.hold'))
    await expect.poll(() => app.evaluate(({ held }) => held.length)).toBe(1)
    await page.evaluate((url) => location.assign(url), foreign)
    await expect(page.locator('output')).toHaveText('FORBIDDEN')
    const refused = await invoke(page, 'notes.echo', 1)
    expect(refused).toMatchObject(refusal('FORBIDDEN', `"${foreign}" is not one of this app's own`))
    expect(refused.message).toContain('`origins`')
    await expect.poll(() => app.evaluate(({ held }) => held[0]?.signal.aborted)).toBe(true)
    await app.evaluate(({ held }) => held.pop().answer(''))

    await page.goto(home)
    await expect(page.locator('output')).toHaveText('Milk')
  })

  test('`origins` admits a foreign origin for that window alone', async ({ app }) => {
    const foreign = await app.evaluate(({ foreign }) => foreign)
    const pages = [await open(app, { ...EDITOR, origins: [foreign] }), await open(app, { ...EDITOR, name: 'other' })]
    for (const page of pages) await page.goto(foreign)
    expect((await invoke(pages[0], 'notes.whoCalls')).result.origin).toBe(foreign)
    expect(await invoke(pages[1], 'notes.whoCalls')).toMatchObject({ code: 'FORBIDDEN' })
  })

  test('one that was never attached is told so, and works once it is', async ({ app }) => {
    const page = await openUnattached(app)
    expect(await invoke(page, 'notes.echo', 1)).toMatchObject(refusal('FORBIDDEN', 'Call host.attach(window, grant)'))
    await app.evaluate(({ host, windows }) => void host.attach(windows.stray, { call: ['notes.echo'] }))
    expect(await invoke(page, 'notes.echo', 1)).toEqual({ result: 1 })
  })

  test('connect() is the same peer as window.portbus', async ({ app }) => {
    const page = await open(app, EDITOR, { page: 'bundled.html' })
    const ids = await page.evaluate(async () => [(await portbus.invoke('notes.whoCalls')).id, connect().info.id])
    expect(ids[0]).toBe(ids[1])
  })

  test('one with no preload is told so', async ({ app }) => {
    const page = await open(app, EDITOR, { page: 'bundled.html', preload: false })
    const outcome = await page.evaluate(() => outcomeOf(connect().invoke('notes.echo', 1)))
    expect(outcome).toMatchObject(refusal('PEER_GONE', 'no Portbus preload. Set webPreferences.preload'))
  })
})

test('a page in an app with no host is told so', async ({ launch }) => {
  const page = await (await launch({ env: { WITHOUT_HOST: '1' } })).electron.firstWindow()
  await expect(page.locator('output')).toHaveText('PEER_GONE')
  expect(await invoke(page, 'notes.echo', 1)).toMatchObject(refusal('PEER_GONE', 'Call createHost()'))
})
