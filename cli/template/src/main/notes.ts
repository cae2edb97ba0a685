import { implement } from 'portbus'
import { notes } from '../shared/contracts.js'

export const notesService = implement(
  notes,
  ({ state: { list } }) => ({
    add({ text }) {
      const note = { id: (list.value.at(-1)?.id ?? 0) + 1, text }
      list.set([...list.value, note])
      return note
    },
    remove({ id }, call) {
      if (!list.value.some((note) => note.id === id)) return call.fail('NOT_FOUND', { id })
      list.set(list.value.filter((note) => note.id !== id))
    },
  }),
  { state: { list: { initial: [], persist: true } } },
)
