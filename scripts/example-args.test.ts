import { join } from 'node:path'
import { expect, test } from 'vitest'
import { tempFolder } from '../test/helpers/temp-folder.js'
import { exampleArgs } from './example-args.js'

test('the folder is taken from where the command was typed, and goes first', () => {
  const cwd = tempFolder({ 'my notes/a.txt': '' })
  expect(exampleArgs(['--tour', 'my notes'], cwd)).toEqual([join(cwd, 'my notes'), '--tour'])
  expect(exampleArgs([], cwd)).toEqual([])
})

test('anything but one folder is refused', () => {
  const cwd = tempFolder({ 'a.txt': '' })
  for (const path of ['absent', 'a.txt', 'a.txt/below']) {
    expect(() => exampleArgs([path], cwd)).toThrow(`${join(cwd, path)} is not a folder`)
  }
  expect(() => exampleArgs(['my', 'notes'], cwd)).toThrow('in quotes')
})
