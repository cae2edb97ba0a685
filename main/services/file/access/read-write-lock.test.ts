import { expect, test } from 'vitest'
import { deferred } from '../../../../shared/base/async.js'
import { ReadWriteLock } from './read-write-lock.js'

test('reads overlap, and a change waits for them and holds back later ones', async () => {
  const lock = new ReadWriteLock()
  const slow = deferred()
  const seen: string[] = []
  const note = (name: string) => async () => void seen.push(name)

  void lock.read(() => slow.promise.then(note('slow read')))
  const quick = lock.read(note('quick read'))
  void lock.change(note('change'))
  void lock.read(note('later read'))
  await quick
  slow.resolve()
  await lock.idle()
  expect(seen).toEqual(['quick read', 'slow read', 'change', 'later read'])
})

test('a failure reaches its own caller only', async () => {
  const lock = new ReadWriteLock()
  const failed = lock.change(() => Promise.reject(new Error('disk')))
  const next = lock.change(async () => 'done')
  await expect(failed).rejects.toThrow('disk')
  expect(await next).toBe('done')
})
