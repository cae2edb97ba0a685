import { describe, expect, test, vi } from 'vitest'
import * as z from 'zod'
import { LiveWatch } from '../../inspector/live-watch.js'
import type { LiveRow } from '../../inspector/update.js'
import { contract, implement, state } from '../../shared/index.js'
import { mock } from '../../testing/index.js'
import { delivered, startedHost } from '../helpers/started-host.js'
import { ids, record, todo, todoApp, todoService, todos } from './todos.js'

describe('the test host', () => {
  test('reads and sets a live value in a worker that has yet to start', async () => {
    const host = await startedHost()
    host.spawn((serve) => serve(todoService().definition), { serves: [todos], lazy: true })
    await host.live(todos.list).set([todo(1), todo(2, true)])
    await host.live(todos.draft, { key: 'A' }).set('text')
    expect(await host.live('todos.draft', { key: 'a' }).get()).toBe('text')
    expect(await host.live(todos.open).get()).toEqual([todo(1)])
    await expect(host.live(todos.count).set('x' as never)).rejects.toThrow('Bad value for todos.count')
    await expect(host.live('todos.open').set([])).rejects.toThrow('Stub it instead')
    await expect(host.live('todos.lsit').get()).rejects.toThrow('Did you mean')
  })

  test('stubs one for mirrors that are open, and restores it', async () => {
    const { host, api, state } = await todoApp([todo(1)])
    const [list, open] = [await record(api.list), await record(api.open)]
    const stub = await host.stub(todos, { list: [todo(7)], open: () => [todo(8)], draft: (key) => `stub of ${key}` })
    await delivered()
    state.list.set([todo(2)])
    expect(await api.draft.for('a').get()).toBe('stub of a')
    await stub.restore()
    await delivered()
    expect([list.map(ids), open.map(ids)]).toEqual([
      [[1], [7], [2]],
      [[1], [8], [2]],
    ])
  })

  test('mocks only the live values that a test needs', async () => {
    const open = vi.fn(() => [todo(1)])
    const service = mock(todos, { open })
    const host = await startedHost([service])
    const seen = await record(host.use(todos).open)
    open.mockReturnValue([])
    service.refresh()
    await delivered()
    expect(seen.map(ids)).toEqual([[1], []])
    await expect(host.use(todos).list.get()).rejects.toThrow('todos.list is not mocked')
  })
})

describe('a first paint', () => {
  const look = contract('look', { theme: state(z.string(), { firstPaint: true }), other: state(z.string()) })
  const service = implement(
    look,
    {},
    { state: { theme: { initial: 'light', persist: true }, other: { initial: '', persist: true } } },
  )

  test('is there at once for a page that was granted it, and for no other', async () => {
    const host = await startedHost([service], { limits: { maxFirstPaintBytes: 100 } })
    await delivered()
    expect(host.connect({ call: [look] }).use(look).theme.value).toBe('light')
    await host.live(look.theme).set('dark')
    const { theme, other } = host.connect({ call: [look] }).use(look)
    const listener = vi.fn()
    await theme.subscribe(listener).ready
    expect([listener.mock.calls, other.value]).toEqual([[['dark']], undefined])
    expect(host.connect({ call: ['look.other'] }).use(look).theme.value).toBeUndefined()
    await expect(host.live(look.theme).set('x'.repeat(100))).rejects.toThrow('maxFirstPaintBytes')
  })

  test('comes from the store while its worker sleeps, and no other stored state does', async () => {
    const earlier = await startedHost([service])
    await Promise.all([earlier.live(look.theme).set('dark'), earlier.live(look.other).set('private')])
    const host = await startedHost([], { disk: earlier.disk })
    const worker = host.spawn((serve) => serve(service), { serves: ['look'], lazy: true })
    host.connectApp({ call: [look] })
    const { portbus } = globalThis as never as Window
    expect([portbus.live('look.theme').value, portbus.live('look.other').value]).toEqual(['dark', undefined])
    expect(worker.pids).toEqual([])
  })
})

test('window.portbus watches a live value by its name, and can guess at it', async () => {
  const { host } = await todoApp([todo(1)])
  host.connectApp({ call: [todos] })
  const { portbus } = globalThis as never as Window
  const [lists, drafts] = [vi.fn(), vi.fn()]
  await Promise.all([
    portbus.watch('todos.list', lists).ready,
    portbus.watch('todos.draft', drafts, { key: 'a' }).ready,
  ])
  const added = portbus.invoke('todos.add', todo(2), {
    optimistic: (set) => set(portbus.live<unknown[]>('todos.list'), (list) => [todo(2), ...list]),
  })
  expect(lists).toHaveBeenCalledTimes(2)
  await added
  expect([lists.mock.calls.map(([list]) => ids(list)), drafts.mock.calls]).toEqual([[[1], [2, 1]], [['']]])
})

test('the inspector gets each value, its mirrors and its differences, with secrets hidden', async () => {
  const Secret = z.string().meta({ secret: true })
  const vault = contract('vault', {
    logins: state(z.array(z.object({ id: z.string(), password: Secret })), { key: Secret }),
  })
  const host = await startedHost([implement(vault, {}, { state: { logins: { initial: [] } } })])
  await record(
    host
      .connect({ name: 'editor', call: [vault] })
      .use(vault)
      .logins.for('hunter2'),
  )
  let rows: LiveRow[] = []
  const watch = new LiveWatch(host, 4096, (latest) => {
    rows = latest
  })
  watch.poll()
  const { set } = host.live(vault.logins, { key: 'hunter2' })
  const [mail, bank] = [
    { id: 'mail', password: 'hunter2 '.repeat(20) },
    { id: 'bank', password: 'hunter2' },
  ]
  for (const value of [[mail], [bank, mail], [{ ...mail, password: `${mail.password}hunter2` }]]) await set(value)
  await delivered()
  watch.poll()
  await delivered()
  expect(JSON.stringify(rows)).not.toContain('hunter')
  expect(rows).toMatchObject([
    { name: 'vault.logins', owner: 'main', key: '[secret]', mirrors: [{ peer: 'editor', isBehind: false }] },
  ])
  expect(rows[0]?.changes.slice(1).map(({ edits }) => edits)).toEqual([
    [{ path: 'value[0]', what: 'added', value: '{ id: "bank", password: [secret] }' }],
    [
      { path: 'value[0].password', what: 'set', value: '[secret]' },
      { path: 'value[0]', what: 'removed' },
    ],
  ])
})
