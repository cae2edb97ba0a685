import { expect, test } from 'vitest'
import * as z from 'zod'
import { contract, implement, method, state } from '../../shared/index.js'
import { delivered, startedHost } from '../../test/helpers/started-host.js'

test("what a window persists is held to that window's own limit", async () => {
  const memo = contract('memo', { text: state(z.string()), write: method({ input: z.string() }) })
  const host = await startedHost([])
  const page = host.connect({ serve: [memo], limits: { maxLiveBytes: 1000 } })
  const options = { state: { text: { initial: '', persist: true } } }
  await page.register(implement(memo, ({ state }) => ({ write: (text) => state.text.set(text) }), options))
  await host.use(memo).write('short')
  const refusal = { code: 'PERSIST_FAILED', message: expect.stringContaining('maxLiveBytes') }
  await expect(host.use(memo).write('x'.repeat(2000))).rejects.toMatchObject(refusal)
  await host.use(memo).write('short again')
})

test("main's copies of a window's first paints are bounded, however many states it comes up with", async () => {
  const host = await startedHost([], { limits: { maxLiveBytes: 5000 } })
  const owner = host.connect({ serve: ['look'] })
  const names = Array.from({ length: 20 }, (_, index) => `theme${index}`)
  const lookWith = (...members: string[]) =>
    contract('look', Object.fromEntries(members.map((name) => [name, state(z.string(), { firstPaint: true })])))
  for (const name of names) {
    const options = { state: { [name]: { initial: 'x'.repeat(1000) } } }
    const unregister = await owner.register(implement(lookWith(name), {}, options as never))
    await delivered()
    await unregister()
  }
  const api = host.connect({ call: ['look.*'] }).use(lookWith(...names))
  expect(names.filter((name) => api[name].value !== undefined)).toEqual(names.slice(0, 4))
})

test("a worker's first paint may be as large as that worker's limit allows", async () => {
  const look = contract('look', { theme: state(z.string(), { firstPaint: true }) })
  const host = await startedHost([], { limits: { maxFirstPaintBytes: 10 } })
  const theme = { initial: 'x'.repeat(200) }
  const limits = { maxFirstPaintBytes: 1000 }
  await host.spawn((serve) => serve(implement(look, {}, { state: { theme } })), { serves: [look], limits }).ready
  await delivered()
  expect(host.connect({ call: [look] }).use(look).theme.value).toBe(theme.initial)
})
