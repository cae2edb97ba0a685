import { expect, test } from 'vitest'
import * as z from 'zod'
import { contract, implement, liveQuery } from '../../shared/index.js'
import { toolOps } from '../../shared/peer/tool-hooks.js'
import { delivered, startedHost } from '../helpers/started-host.js'
import { record, todoService, todos } from './todos.js'

const inbox = contract('inbox', { mine: liveQuery({ output: z.array(z.string()) }) }, { context: z.string() })

test('a listener that fails when its value is taken away is told the fix, and `onError` gets only the refusal', async () => {
  const host = await startedHost([implement(inbox, { mine: (_, call) => [call.context] })])
  const page = host.connect({ call: [inbox], context: 'editor' })
  const codes: unknown[] = []
  await page.use(inbox).mine.subscribe((rows) => rows.length, { onError: ({ code }) => codes.push(code) }).ready
  await page.setContext(undefined)
  await delivered()
  expect(new Set(codes)).toEqual(new Set(['FORBIDDEN']))
  expect(host.logs.map(({ text }) => text).join()).toMatch(/inbox\.mine failed on `undefined`.*Give it a default/)
})

test('a mirror is a possible leak only while something outside a service or a query holds it', async () => {
  const totals = contract('totals', { count: liveQuery({ output: z.number() }) })
  const host = await startedHost([todoService().definition])
  const owner = host.connect({ call: [todos], serve: [totals] })
  await owner.register(
    implement(totals, async ({ use }) => {
      await use(todos).count.subscribe(() => {}).ready
      return { count: async (_, call) => (await call.use(todos).list.get()).length }
    }),
  )
  const listOpen = () => toolOps(owner.endpoint).listOpen(undefined)
  await record(host.use(totals).count)
  expect(listOpen()).toEqual([])
  const { off } = await record(owner.use(todos).list)
  expect(listOpen()).toEqual([['subscribe', 'todos.list']])
  off()
  expect(listOpen()).toEqual([])
})
