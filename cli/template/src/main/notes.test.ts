import { createTestHost } from 'portbus/testing'
import { expect, onTestFinished, test } from 'vitest'
import { notes } from '../shared/contracts.js'
import { notesService } from './notes.js'

/** The service as a window sees it, with real validation and grants, and no Electron. */
async function connectToNotes() {
  const host = createTestHost()
  onTestFinished(() => host.stop())
  host.register(notesService)
  await host.start()
  return host.connect({ call: [notes] }).use(notes)
}

test('the list follows what is added and removed', async () => {
  const api = await connectToNotes()
  const milk = await api.add({ text: 'Buy milk' })
  const plants = await api.add({ text: 'Water the plants' })
  await api.remove({ id: milk.id })
  expect(await api.list.get()).toEqual([plants])
})

test('a blank note is refused', async () => {
  const api = await connectToNotes()
  await expect(api.add({ text: '  ' })).rejects.toMatchObject({ code: 'BAD_PARAMS' })
})

test('removing an unknown note fails with its id', async () => {
  const api = await connectToNotes()
  await expect(api.remove({ id: 7 })).rejects.toMatchObject({ code: 'NOT_FOUND', data: { id: 7 } })
})
