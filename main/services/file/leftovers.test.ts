import { spawnSync } from 'node:child_process'
import { mkdirSync, readdirSync, utimesSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { fileServiceOver } from '../../../test/helpers/file-service.js'
import { tempFolder } from '../../../test/helpers/temp-folder.js'
import { processTag } from './draft-names.js'
import { Leftovers, sweep } from './leftovers.js'

const tagOf = (pid: number) => processTag().slice(0, 4) + pid.toString(16).padStart(6, '0')
const draftOf = (tag: string, serial = 0) => `.portbus-${tag}00000${serial}.tmp`
const ENDED = tagOf(spawnSync(process.execPath, ['--version']).pid)
const FOREIGN = (processTag().startsWith('0') ? '1' : '0') + ENDED.slice(1)

test("a sweep takes an ended process's drafts and old ones, and nothing else", async () => {
  const kept = ['.portbus-notes.tmp', draftOf(FOREIGN), draftOf(tagOf(process.ppid))]
  const gone = [draftOf(FOREIGN, 1), draftOf(ENDED), `${draftOf(ENDED, 1)}/half/copied`]
  const folder = tempFolder(Object.fromEntries([...kept, ...gone].map((name) => [name, ''])))
  for (const old of ['.portbus-notes.tmp', draftOf(FOREIGN, 1)]) utimesSync(join(folder, old), 1e9, 1e9)
  await sweep(folder)
  expect(readdirSync(folder).sort()).toEqual(kept.sort())
})

test('the next start sweeps the folders that a killed process noted, in format 1', async () => {
  const folder = tempFolder({ [draftOf(ENDED)]: '', kept: '' })
  const journals = tempFolder({ [`${ENDED}.v1.jsonl`]: `${JSON.stringify(folder)}\n"cut sh`, 'later.v2.jsonl': '' })
  await new Leftovers(journals).clearUp()
  expect([readdirSync(folder), readdirSync(journals)]).toEqual([['kept'], ['later.v2.jsonl']])
})

test('a listing, a write and a delete each clear up their folder', async () => {
  const { files, root, at } = await fileServiceOver()
  for (const folder of ['listed', 'written', 'deleted']) {
    mkdirSync(at(folder))
    writeFileSync(at(folder, draftOf(ENDED)), '')
  }
  expect(await files.listDirectory({ path: at('listed') })).toEqual({ entries: [] })
  await files.writeFile({ path: at('written', 'a'), content: '' })
  await files.delete({ path: at('deleted') })
  await expect
    .poll(() => readdirSync(root, { recursive: true }).sort())
    .toEqual(['listed', 'written', join('written', 'a')])
})

test('a write that has been open for long keeps its draft', async () => {
  const { files, root, at } = await fileServiceOver()
  const writer = files.writeBytes({ path: at('slow') })
  await expect.poll(() => readdirSync(root)).toHaveLength(1)
  utimesSync(at(...readdirSync(root)), 1e9, 1e9)
  await sweep(root)
  writer.end()
  expect((await writer.next()).value).toEqual({ size: 0 })
})
