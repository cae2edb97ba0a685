import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { blocksOf } from '../../scripts/docs/blocks.js'
import { root } from '../../scripts/process.js'

test('the protocol in docs/packets.md runs, and prints what the page says', async () => {
  const page = readFileSync(join(root, 'docs', 'packets.md'), 'utf8').replaceAll('\r\n', '\n')
  // Inside the checkout, where its imports resolve.
  mkdirSync(join(root, '.cache'), { recursive: true })
  const folder = mkdtempSync(join(root, '.cache', 'packets-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  for (const { name, code } of blocksOf(page)) writeFileSync(join(folder, name), code)
  const log = vi.spyOn(console, 'log').mockImplementation(() => {})

  await import(join(folder, 'lights-demo.ts'))

  expect(log.mock.calls.join('\n')).toBe(/It prints:\n\n```text\n([^`]+)\n```/.exec(page)[1])
})
