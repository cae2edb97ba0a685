import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { createTestHost } from '../../testing/index.js'
import * as frames from './frames.js'

const read = (path: string) => readFileSync(new URL(path, import.meta.url), 'utf8')
const doc = read('../../docs/protocol.md')

test('the protocol page has a heading for every frame, with its number', () => {
  const documented = [...doc.matchAll(/^### (\w+)\n\n`\[(\d+),/gm)].map(([, name, type]) => [
    Reflect.get(frames, name),
    Number(type),
  ])
  expect(documented).toEqual(Array.from({ length: frames.ORDER + 1 }, (_, type) => [type, type]))
  expect(doc).toContain(`This is version ${frames.PROTOCOL_VERSION},`)
})

test('it names every control operation', async () => {
  const host = createTestHost()
  const names = [...host.operations.names]
  await host.spawn((serve) => names.push(...serve().endpoint.operations.names)).ready
  await host.stop()
  expect(names.length).toBeGreaterThan(20)
  expect(names.filter((name) => !doc.includes(`\`${name}\``))).toEqual([])
})
