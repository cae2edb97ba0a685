import fc from 'fast-check'
import { afterEach, expect, test, vi } from 'vitest'
import { RouteOrder } from './route-order.js'

const settle = () => new Promise((resolve) => setImmediate(resolve))
const idle = { mark: () => 0, flush() {} }

afterEach(() => void vi.useRealTimers())

/** Two links, pushes and replies, each a queue that the test empties in any order. */
function createRoutes() {
  const [sender, receiver] = [new RouteOrder(expect.fail), new RouteOrder(expect.fail)]
  const heard: number[] = []
  const queues: (() => void)[][] = [[], [], [], []]
  const paused = new Set<number>()
  const onIpc = (pipe: number) => (step: number) => {
    const { stamp } = sender.stamper
    queues[pipe]?.push(() => receiver.receive(stamp, () => heard.push(step)))
  }
  const onLink = (id: number) => {
    const [far, queue] = [receiver.add(id, idle), queues[id] ?? []]
    let marks = 0
    const mark = () => {
      const count = ++marks
      queue.push(() => far.reach(count))
      return count
    }
    const near = sender.add(id, { mark, flush() {} })
    return (step: number) => {
      const after = near.take()
      if (after) queue.push(() => far.waits(...after, () => paused.delete(id)) && paused.add(id))
      queue.push(() => heard.push(step))
    }
  }
  const read = (pipe: number) => paused.has(pipe) || queues[pipe]?.shift()?.()
  return { heard, read, senders: [onIpc(0), onLink(1), onLink(2), onIpc(3)] }
}

test('messages are handled in the order sent, however their routes interleave', async () => {
  const pipes = fc.array(fc.nat(3), { maxLength: 40 })
  const property = fc.asyncProperty(pipes, pipes, async (sent, arrivals) => {
    const { heard, read, senders } = createRoutes()
    sent.forEach((pipe, step) => void senders[pipe]?.(step))
    for (let turn = 0; heard.length < sent.length && turn < 1000; turn++) {
      read(arrivals[turn] ?? turn % 4)
      await settle()
    }
    expect(heard).toEqual(sent.map((_, step) => step))
  })
  await fc.assert(property, { seed: 19, numRuns: 200 })
})

test('a link that closes, or was refused, holds nothing up', async () => {
  const order = new RouteOrder(expect.fail)
  const link = order.add(1, idle)
  const heard: string[] = []
  order.receive([1, 1, 1], () => heard.push('after the closed'))
  order.receive([2, 2, 1], () => heard.push('after the refused'))
  await settle()
  expect(heard).toEqual([])
  link.close()
  await settle()
  expect(heard).toEqual(['after the closed'])
  order.skipTo(2)
  await settle()
  expect(heard).toEqual(['after the closed', 'after the refused'])
})

test('what waits for a message that never comes goes on, with a warning', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout'] })
  const [warn, resume, deliver] = [vi.fn(), vi.fn(), vi.fn()]
  const order = new RouteOrder(warn)
  expect(order.add(1, idle).waits(0, 2, resume)).toBe(true)
  order.receive(2, deliver)
  vi.advanceTimersByTime(4000)
  await settle()
  expect(deliver).not.toHaveBeenCalled()
  vi.advanceTimersByTime(1000)
  await settle()
  for (const each of [warn, resume, deliver]) expect(each).toHaveBeenCalledOnce()
})
