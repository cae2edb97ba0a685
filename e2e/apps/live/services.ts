import { implement } from 'portbus'
import { bank, look, notes } from './contracts.js'

const BUSY_MS = 40

export const lookService = implement(look, {}, { state: { theme: { initial: 'light', persist: true } } })

export const notesService = implement(
  notes,
  ({ state }) => ({
    find: (text) => state.rows.value.filter(({ title }) => title.includes(text)),
    type(text) {
      for (const end = performance.now() + BUSY_MS; performance.now() < end; );
      state.text.set(text)
    },
  }),
  {
    state: {
      rows: { initial: Array.from({ length: 200 }, (_, id) => ({ id, title: `Note ${id}` })) },
      text: { initial: '' },
      account: { initial: { user: 'ada', token: 'hunter2' } },
    },
  },
)

export const bankService = implement(
  bank,
  ({ state }) => ({
    move() {
      state.from.set((amount) => amount - 1)
      state.to.set((amount) => amount + 1)
      const serial = state.to.value
      state.moves.for({ serial }).set({ at: new Date(serial), tags: new Set(['moved']) })
      return serial
    },
  }),
  {
    state: {
      from: { initial: 0, persist: true },
      to: { initial: 0, persist: true },
      moves: { initial: null, persist: true },
    },
  },
)
