import { implement } from 'portbus'
import { type Note, notes } from '../shared/contracts.js'

export const notesService = implement(notes, (service) => {
  const saved = new Map<number, Note>()
  let lastId = 0
  const announce = (): void => service.emit.list([...saved.values()])
  announce()

  return {
    add({ text }) {
      const note = { id: ++lastId, text }
      saved.set(note.id, note)
      announce()
      return note
    },
    remove({ id }, call) {
      if (!saved.delete(id)) return call.fail('NOT_FOUND', { id })
      announce()
    },
  }
})
