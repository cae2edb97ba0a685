import { expect, test, vi } from 'vitest'
import { PriorityQueue, type Waiter } from './priority-queue.js'

test('agrees with a sorted list, whatever comes and leaves', () => {
  const line = new PriorityQueue<Waiter>()
  let list: Waiter[] = []
  for (let order = 1; order <= 600; order++) {
    const item = { order, priority: [0, -1, 2.5, Infinity, -Infinity][(order * order) % 5], group: `g${order % 3}` }
    line.add(item)
    list.push(item)
    const canGo = ({ group }: Waiter) => group !== `g${order % 4}`
    const best = list.filter(canGo).sort((a, b) => b.priority - a.priority || a.order - b.order)[0]
    expect([line.next(canGo), line.first, line.last, line.size]).toEqual([best, list[0], item, list.length])
    const leaving = [best, list[(order * 7) % list.length], item, undefined, undefined, undefined, list[0]][order % 7]
    expect(line.delete(leaving)).toBe(leaving !== undefined)
    list = list.filter((each) => each !== leaving)
  }
  expect(line.list()).toEqual(list)
})

test('looks at one item of each group, however many wait', () => {
  const line = new PriorityQueue<Waiter>()
  for (let order = 0; order < 1000; order++) line.add({ order, priority: order % 7, group: `g${order % 2}` })
  const canGo = vi.fn(() => false)
  expect([line.next(canGo), canGo.mock.calls.length]).toEqual([undefined, 2])
})
