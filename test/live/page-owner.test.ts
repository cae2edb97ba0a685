import { describe, expect, test, vi } from 'vitest'
import * as z from 'zod'
import { contract, implement, liveQuery } from '../../shared/index.js'
import { ITEM } from '../../shared/protocol/frames.js'
import type { IncomingRequest } from '../../shared/rpc/incoming/request.js'
import { CHANGE, SNAPSHOT } from '../../shared/rpc/live/wire.js'
import { REBUILD, REPLACE } from '../../shared/values/diff/diff.js'
import { pack } from '../../shared/values/pack.js'
import { delivered, startedHost } from '../helpers/started-host.js'
import { record, rows, todo, todoService, todos } from './todos.js'

/** A page owns the list, main mirrors it, and `send` writes an update behind the owner's back. */
async function pageOwner() {
  const host = await startedHost([], { limits: { maxNodes: 1000 } })
  const page = host.connect({ serve: [todos] })
  const own = todoService(rows(3))
  await page.register(own.definition)
  const { list, count } = host.use(todos)
  const seen = await record(list)
  await delivered()
  const [request] = page.endpoint.server.requests() as [IncomingRequest]
  const receipt = vi.spyOn(request as { onCredit(receipt: number): void }, 'onCredit')
  own.service.state.list.set(rows(4))
  await delivered()
  const send = (difference: unknown, header?: unknown) => {
    request.link.send([ITEM, request.id, pack(difference), header ?? [CHANGE, 99, receipt.mock.lastCall?.[0]]])
    return delivered()
  }
  return { list, count, seen, send }
}

describe("a mirror of a page's state", () => {
  test.each<[string, unknown, unknown, string]>([
    ['a range past the end', [REBUILD, [2, 9]], undefined, 'malformed'],
    ['junk', 'junk', undefined, 'malformed'],
    ['a bad header', [REPLACE, []], 'junk', 'malformed'],
    ['an update out of turn', [], [SNAPSHOT, 99, -1], 'acknowledged'],
    ['a row against the schema', [REBUILD, [0, 4], [[{ id: 'x' }]]], undefined, 'value[4].id'],
    ['rows named many times over', [REBUILD, ...Array(200).fill([0, 4])], undefined, 'limits.maxNodes'],
    ['an oversized value', [REPLACE, rows(2000)], undefined, 'limits.maxNodes'],
  ])('fails alone on %s', async (_name, difference, header, message) => {
    const { list, count, seen, send } = await pageOwner()
    await send(difference, header)
    expect(list.status).toBe('error')
    expect(list.error?.message).toContain('todos.list got a bad update')
    expect(list.error?.message).toContain(message)
    expect(seen).toEqual([rows(3), rows(4)])
    expect(await count.get()).toBe(0)
  })

  test('drops the fields that the schema drops, and keeps the other rows', async () => {
    const { seen, send } = await pageOwner()
    await send([REBUILD, [[{ ...todo(9), isAdmin: true }]], [0, 4]])
    await send([REBUILD, [0, 4]])
    expect(seen.at(-1)).toEqual([todo(9), ...rows(3)])
    expect([seen[3]?.[0] === seen[2]?.[0], seen[3]?.[1] === seen[0]?.[0]]).toEqual([true, true])
  })
})

test("a page's live query is parsed once, also by an async schema that transforms", async () => {
  const view = contract('view', {
    size: liveQuery({ output: z.string().transform(async (text) => ({ length: text.length })) }),
  })
  const host = await startedHost()
  await host.connect({ serve: [view] }).register(implement(view, { size: () => 'four' }))
  expect(await host.use(view).size.get()).toEqual({ length: 4 })
})
