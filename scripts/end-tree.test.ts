import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { expect, test, vi } from 'vitest'
import { descendantsOf, endTree } from './end-tree.js'

test('descendants are found at any depth, and nothing else is', () => {
  expect(descendantsOf(10, '    1     0\n   30    20\n   10     1\n   20    10\n   40     1\n')).toEqual([20, 30])
})

test('on Windows taskkill ends the tree, unless the child has ended', () => {
  const output = vi.fn(() => '')
  const child = { pid: 42, exitCode: null, signalCode: null, kill: () => true }
  endTree(child, 'win32', output)
  endTree({ ...child, exitCode: 0 }, 'win32', output)
  expect(output.mock.calls).toEqual([['taskkill', ['/pid', '42', '/t', '/f']]])
})

test('a grandchild ends with the child', async () => {
  const grandchild = 'console.log(process.pid); setInterval(() => {}, 1000)'
  const script = `require('child_process').spawn(process.execPath, ['--eval', '${grandchild}'], { stdio: 'inherit' })`
  const child = spawn(process.execPath, ['--eval', script])
  const [pid] = await once(child.stdout, 'data')
  // A bare container has no `ps`, so the table is given.
  const table = () => `${Number(pid)} ${child.pid}`
  endTree(child, process.platform, process.platform === 'win32' ? undefined : table)
  // The pipe closes only once the grandchild, which shares it, has gone too.
  await once(child, 'close')
  expect(child.stdout.readableEnded).toBe(true)
})
