import { expect, test, vi } from 'vitest'
import * as z from 'zod'
import { deferred } from '../../shared/base/async.js'
import { contract, implement, method, type SetOptimistic } from '../../shared/index.js'
import { delivered } from '../helpers/started-host.js'
import { ids, record, type Todo, todo, todoApp } from './todos.js'

type App = Awaited<ReturnType<typeof todoApp>>
const prepend = (id: number) => (list: Todo[]) => [todo(id), ...list]
const guessing = ({ api }: App, id: number, live = api.list) => ({
  optimistic: (set: SetOptimistic) => set(live, prepend(id)),
})

test('a guess shows at once, and stays the very same value when it comes true', async () => {
  const app = await todoApp([todo(0)])
  const seen = await record(app.api.list)
  const added = app.api.add(todo(1), guessing(app, 1))
  expect(seen.map(ids)).toEqual([[0], [1, 0]])
  await added
  await delivered()
  expect(seen).toHaveLength(2)
  app.state.list.set((list) => [...list, todo(2)])
  await delivered()
  expect(seen[2]?.[0]).toBe(seen[1]?.[0])
})

test("it is replayed on another window's change that comes first", async () => {
  const app = await todoApp()
  const seen = await record(app.api.list)
  app.state.list.set([todo(5)])
  await Promise.all([app.api.add(todo(1), guessing(app, 1)), app.api.add(todo(2), guessing(app, 2))])
  expect(seen.map(ids)).toEqual([[], [1], [2, 1], [2, 1, 5]])
})

test('it goes when its call is refused, and the old value is back', async () => {
  const app = await todoApp([todo(0)])
  const seen = await record(app.api.list)
  await expect(app.api.add({ id: 1 } as never, guessing(app, 1))).rejects.toMatchObject({ code: 'BAD_PARAMS' })
  expect(seen.map(ids)).toEqual([[0], [1, 0], [0]])
  expect(seen[2]).toBe(seen[0])
})

test('it goes with the first difference that its call caused, while that call runs on', async () => {
  const app = await todoApp()
  const seen = await record(app.api.list)
  const gate = deferred()
  app.own.script = () => {
    app.state.list.set(prepend(100))
    return gate.promise
  }
  const running = app.api.run(null, guessing(app, 1))
  await delivered()
  expect(seen.map(ids)).toEqual([[], [1], [100]])
  gate.resolve()
  await running
})

test("where the owner can't tell who made a change, differences are held until the call settles", async () => {
  const app = await todoApp()
  const seen = await record(app.api.list)
  const gate = deferred()
  app.own.script = async () => {
    await undefined
    app.state.list.set(prepend(1))
    await gate.promise
  }
  const running = app.api.run(null, guessing(app, 1))
  await delivered()
  app.state.list.set(prepend(2))
  const later = app.api.add(todo(3), guessing(app, 3))
  await delivered()
  expect(seen.map(ids)).toEqual([[], [1], [3, 1]])
  gate.resolve()
  await Promise.all([running, later])
  expect(seen.map(ids)).toEqual([[], [1], [3, 1], [3, 2, 1]])
})

test("another page's call is known not to be the guess's own, so nothing is held for it", async () => {
  const app = await todoApp()
  const seen = await record(app.api.list)
  const gate = deferred()
  app.own.script = () => gate.promise
  const running = app.api.run(null, guessing(app, 1))
  await app.host.connect({ call: ['todos.add'] }).invoke('todos.add', todo(2))
  await delivered()
  gate.resolve()
  await running
  expect(seen.map(ids)).toEqual([[], [1], [1, 2], [2]])
})

test('on a live query it lasts until the run that has the change', async () => {
  const app = await todoApp([todo(0)])
  const seen = await record(app.api.open)
  app.host.setLatency(app.page, 1)
  await Promise.all([1, 2, 3].map((id) => app.api.add(todo(id), guessing(app, id, app.api.open))))
  expect(seen.map(ids)).toEqual([[0], [1, 0], [2, 1, 0], [3, 2, 1, 0]])
})

test("on another service's state it lasts until that state has caught up", async () => {
  const app = await todoApp()
  const front = contract('front', { add: method({ input: z.number() }) })
  await app.host.register(implement(front, { add: (id) => app.state.list.set(prepend(id)) }))
  await app.page.update({ call: [front, 'todos.*'] })
  const seen = await record(app.api.list)
  await Promise.all([1, 2].map((id) => app.page.use(front).add(id, guessing(app, id))))
  expect(seen.map(ids)).toEqual([[], [1], [2, 1]])
})

test("a guess that throws fails its call before it is sent, and the caller's own objects stay writable", async () => {
  const app = await todoApp()
  await record(app.api.list)
  app.own.script = vi.fn()
  const form = todo(1)
  const optimistic = (set: SetOptimistic) => {
    set(app.api.list, [form])
    throw new Error('A slip')
  }
  await expect(app.api.run(null, { optimistic })).rejects.toThrow('A slip')
  await delivered()
  expect([app.api.list.value, Object.isFrozen(form)]).toEqual([[], false])
  expect(app.own.script).not.toHaveBeenCalled()
})

test('it goes when its call times out, and does nothing without a listener', async () => {
  const app = await todoApp()
  await app.api.add(todo(0), guessing(app, 0))
  const seen = await record(app.api.list)
  app.own.script = () => new Promise(() => {})
  await expect(app.api.run(null, { ...guessing(app, 1), timeoutMs: 5 })).rejects.toMatchObject({ code: 'TIMEOUT' })
  expect(seen.map(ids)).toEqual([[0], [1, 0], [0]])
})
