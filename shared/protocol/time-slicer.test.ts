import { expect, test, vi } from 'vitest'
import { CALL, OPEN } from './frames.js'
import { Inbox } from './inbox.js'
import { TimeSlicer } from './time-slicer.js'

test('a link gives way when its turn is over, and goes on in order after the event loop has turned', async () => {
  let now = 0
  vi.spyOn(performance, 'now').mockImplementation(() => now)
  const loop = []
  const inbox = new Inbox(new TimeSlicer((callback) => loop.push(callback)))
  const served = []
  const receive = (ids) => {
    for (const [index, id] of ids.entries()) {
      if (inbox.pauseBefore([OPEN, id, CALL, 'a:0', 'b', 0, 0]))
        return inbox.resumeWith(() => receive(ids.slice(index)))
      served.push(id)
      now += 5
    }
  }
  for (const ids of [[1, 2, 3], [4], [5], [6, 7]]) inbox.whenFree(() => receive(ids))

  const turns = []
  while (served.length > 0) {
    turns.push(served.splice(0))
    loop.shift()()
    await new Promise(setImmediate)
  }
  expect(turns).toEqual([[1, 2], [3, 4], [5, 6], [7]])
  expect(loop).toEqual([])
})
