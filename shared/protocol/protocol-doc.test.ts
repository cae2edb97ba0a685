import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import * as frames from './frames.js'

const read = (path: string) => readFileSync(new URL(path, import.meta.url), 'utf8')
const doc = read('../../docs/protocol.md')

test('the protocol page has a heading for every frame, with its number', () => {
  const documented = [...doc.matchAll(/^### (\w+)\n\n`\[(\d+),/gm)].map(([, name, type]) => [
    Reflect.get(frames, name),
    Number(type),
  ])
  expect(documented).toEqual(Array.from({ length: frames.CLOSE + 1 }, (_, type) => [type, type]))
  expect(doc).toContain(`This is version ${frames.PROTOCOL_VERSION},`)
})

test('it names every control operation', () => {
  const tables = read('./control.ts').match(/interface (Host|Peer)Ops \{.*?\n\}/gs) ?? []
  const names = [...tables.join().matchAll(/^ {2}(\w+)\(/gm)].map(([, name]) => name)
  expect(names.length).toBeGreaterThan(20)
  expect(names.filter((name) => !doc.includes(`\`${name}\``))).toEqual([])
})
