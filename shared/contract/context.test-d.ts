// Checked by tsc and never run. An unused `@ts-expect-error` is an error too.
import * as z from 'zod'
import {
  type AnyContract,
  type AnyService,
  type AuthorizeCall,
  contract,
  event,
  type Grant,
  type Interceptor,
  implement,
  isError,
  method,
  type OutputOf,
  type Peer,
  type Service,
  stream,
} from '../index.js'

declare const peer: Peer
declare const logTimes: Interceptor

const Note = z.object({ id: z.string() })
const notes = contract(
  'notes',
  {
    get: method({ input: z.object({ project: z.string() }), output: Note, errors: { NOT_FOUND: z.string() } }),
    all: stream({ item: Note, meta: { role: 'admin' }, description: 'Every note.' }),
    changed: event(Note, { key: z.string() }),
    title: event(z.string(), { key: z.number(), retain: true }),
    closed: event(),
  },
  { context: z.object({ user: z.string(), projects: z.array(z.string()) }), errors: { LOCKED: z.number() } },
)

const service = implement(
  notes,
  ({ emit }) => ({
    async get(_, call) {
      call.context.user satisfies string
      // @ts-expect-error It isn't in the context's schema.
      call.context.token
      emit.changed.for('a')({ id: 'a' })
      emit.title.for(1).clear()
      emit.closed()
      // @ts-expect-error A keyed event needs its key.
      emit.changed({ id: 'a' })
      // @ts-expect-error The key is text.
      emit.changed.for(1)
      if (call.context.user === '') return call.fail('LOCKED', 1)
      if (call.context.user === ' ') return call.fail('NOT_FOUND', 'a')
      return call.use(notes).get({ project: 'a' })
    },
    all: (_, call) => call.context.projects.map((id) => ({ id })),
  }),
  {
    intercept: [logTimes, (call, next) => (call.context.user ? next() : undefined)],
    authorize(call) {
      if (call.method === 'get') return call.context.projects.includes(call.params.project)
      if (call.method === 'changed') return call.context.projects.includes(call.params)
      if (call.method === 'title') return call.params > 0
      call.params satisfies undefined
      // @ts-expect-error There is no such member.
      call.method === 'gte'
      return call.meta?.role === 'admin' && call.action === 'call'
    },
  },
)
service satisfies AnyService
notes satisfies AnyContract

const plain = contract('plain', { go: method() })
implement(plain, { go: (_, call) => call.context satisfies undefined }) satisfies Service<typeof plain>
implement(plain, { go() {} }, { authorize: (call: AuthorizeCall<typeof plain>) => call.peer.kind === 'main' })

const api = peer.use(notes, { context: { user: 'ada', projects: [] } })
api.changed.for('a').subscribe((note) => note.id satisfies string)
api.title.for(1).get() satisfies Promise<string | undefined>
api.closed.subscribe(() => {})
// @ts-expect-error A keyed event can't be read without a key.
api.changed.subscribe(() => {})
;({ id: 'a' }) satisfies OutputOf<typeof notes.get>
;({ call: [notes.get, notes.changed, plain, 'other.*'] }) satisfies Grant

declare const error: unknown
if (isError(error, notes.all, 'LOCKED')) error.data satisfies number
if (isError(error, notes.get, 'NOT_FOUND')) error.data satisfies string
