import * as z from 'zod'
import { contract, implement, type Live, liveQuery, method, type Peer, state } from '../index.js'

const Todo = z.object({ id: z.string(), done: z.boolean().default(false) })
type Todo = z.output<typeof Todo>

const todos = contract('todos', {
  list: state(z.array(Todo)),
  theme: state(z.enum(['light', 'dark']), { firstPaint: true }),
  draft: state(z.string(), { key: z.number() }),
  search: liveQuery({ input: z.string(), output: z.array(Todo) }),
  count: liveQuery({ output: z.number() }),
  add: method({ input: Todo }),
})

implement(
  todos,
  ({ state, invalidate }) => ({
    add(todo) {
      state.list.set((list) => [todo, ...list])
      state.list.set([{ id: 'a field with a default may be left out' }])
      state.draft.for(1).delete()
      // @ts-expect-error It is no theme.
      state.theme.set('blue')
      // @ts-expect-error A keyed state needs its key.
      state.draft.set('')
      invalidate('rows')
    },
    search(text, call) {
      call.dependsOn('rows')
      return state.list.value.filter(({ id }) => id === text)
    },
    count: async () => 0,
  }),
  {
    state: {
      list: { initial: [], persist: { version: 2, migrate: (stored, from) => (from === 1 ? stored.rows : []) } },
      theme: { initial: 'light', persist: true },
      draft: { load: async (id) => id.toFixed(), unload: (id, text) => text.repeat(id) },
    },
    authorize: (call) => (call.method === 'draft' ? call.params > 0 : call.action === 'subscribe'),
  },
)

declare const peer: Peer
const api = peer.use(todos)
api.list satisfies Live<Todo[]>
api.draft.for(1) satisfies Live<string>
api.search.for('milk') satisfies Live<Todo[]>
api.count satisfies Live<number>
api.count.for() satisfies Live<number>
// @ts-expect-error It needs its input.
api.search.value
// @ts-expect-error A mirror can't be set.
api.list.set
void api.add({ id: '1' }, { optimistic: (set) => set(api.list, (list) => list.slice(1)) })
// @ts-expect-error A guess has the value's type.
void api.add({ id: '1' }, { optimistic: (set) => set(api.theme, 5) })
