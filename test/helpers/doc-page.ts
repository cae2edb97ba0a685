import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll } from 'vitest'
import { blocksOf } from '../../scripts/docs/blocks.js'
import { root } from '../../scripts/process.js'

/** A page of the docs, whose code blocks can be imported by name. Call it at the top of a test file. */
export function docPage(file: string) {
  const text = readFileSync(join(root, 'docs', file), 'utf8').replaceAll('\r\n', '\n')
  // Inside the checkout, where its imports resolve.
  mkdirSync(join(root, '.cache'), { recursive: true })
  const folder = mkdtempSync(join(root, '.cache', 'doc-page-'))
  afterAll(() => rmSync(folder, { recursive: true }))
  const blocks = blocksOf(text)
  for (const { name, code } of blocks) writeFileSync(join(folder, name), code)
  return { text, blocks, load: (name: string) => import(/* @vite-ignore */ join(folder, name)) }
}
