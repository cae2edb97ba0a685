import { expect, test } from 'vitest'
import * as z from 'zod'
import { delivered, startedHost } from '../../../test/helpers/started-host.js'
import { mock } from '../../../testing/index.js'
import { contract, event } from '../../index.js'

const slowForA = z.string().refine(async (key) => key !== 'a' || delivered().then(() => true))
const rooms = contract('rooms', {
  said: event(z.number(), { key: slowForA }),
  title: event(z.string(), { key: z.union([z.date(), z.number()]), retain: true }),
})

test('events keep their order under an async key schema', async () => {
  const service = mock(rooms)
  const api = (await startedHost([service])).use(rooms)
  const seen = []
  await Promise.all(['a', 'b'].map((key) => api.said.for(key).subscribe((data) => seen.push(data)).ready))
  for (const [index, key] of ['a', 'b', 'a', 'c'].entries()) service.emit.said.for(key)(index)
  await expect.poll(() => seen).toEqual([0, 1, 2])
})

test('an emit with a bad key, or none, throws', async () => {
  const service = mock(rooms)
  await startedHost([service])
  expect(() => service.emit.title.for('text')).toThrow('Bad key for rooms.title')
  expect(() => service.emit.title('text')).toThrow('.for(key)')
})

test('past maxRetainedKeys an emit throws and nothing is lost, and clear makes room', async () => {
  const service = mock(rooms)
  const api = (await startedHost([service], { limits: { maxRetainedKeys: 2 } })).use(rooms)
  const { title } = service.emit
  title.for(1)('one')
  title.for(new Date(1))('date')
  title.for(1)('one again')
  expect(() => title.for(3)('three')).toThrow('limits.maxRetainedKeys')
  expect(await Promise.all([1, new Date(1), 3].map((key) => api.title.for(key).get()))).toEqual([
    'one again',
    'date',
    undefined,
  ])
  title.for(1).clear()
  title.for(3)('three')
  expect(await Promise.all([1, 3].map((key) => api.title.for(key).get()))).toEqual([undefined, 'three'])
})

test('a subscription keeps its key when its worker restarts', async () => {
  const host = await startedHost()
  const service = mock(rooms)
  const worker = host.spawn((serve) => serve(service), { serves: [rooms] })
  const seen = []
  const gaps = []
  await host
    .connect({ call: [rooms.title] })
    .use(rooms)
    .title.for(new Date(5))
    .subscribe((text) => seen.push(text), { onGap: (gap) => gaps.push(gap) }).ready
  await worker.restart()
  await expect.poll(() => gaps).toHaveLength(1)
  service.emit.title.for(new Date(5))('back')
  await expect.poll(() => seen).toEqual(['back'])
})
