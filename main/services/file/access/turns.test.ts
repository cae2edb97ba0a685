import { expect, test } from 'vitest'
import { deferred } from '../../../../shared/support/async.js'
import { Turns } from './turns.js'

test('reads overlap, and a change waits for them and holds back later ones', async () => {
  const turns = new Turns()
  const slow = deferred()
  const seen: string[] = []
  const note = (name: string) => async () => void seen.push(name)

  void turns.read(() => slow.promise.then(note('slow read')))
  const quick = turns.read(note('quick read'))
  void turns.change(note('change'))
  void turns.read(note('later read'))
  await quick
  slow.resolve()
  await turns.idle()
  expect(seen).toEqual(['quick read', 'slow read', 'change', 'later read'])
})

test('a failure reaches its own caller only', async () => {
  const turns = new Turns()
  const failed = turns.change(() => Promise.reject(new Error('disk')))
  const next = turns.change(async () => 'done')
  await expect(failed).rejects.toThrow('disk')
  expect(await next).toBe('done')
})
