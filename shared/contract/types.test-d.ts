// Checked by tsc and never run. An unused `@ts-expect-error` is an error too.
import { z } from 'zod'
import {
  type Client,
  channel,
  contract,
  event,
  type Handlers,
  httpClient,
  type InputOf,
  implement,
  isError,
  method,
  type OutputOf,
  type Peer,
  type PeerKind,
  type PublishReport,
  registerType,
  route,
  routes,
  stream,
  topic,
  typed,
} from '../index.js'

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false

/** `typeOf(value).is<T>()` compiles only if the type is exactly `T`, so `any` doesn't pass. */
declare function typeOf<Actual>(...value: [Actual] | []): {
  is<Expected>(...mismatch: Same<Actual, Expected> extends true ? [] : [actual: Actual]): void
}

declare const peer: Peer

const Id = z.object({ id: z.string() })
const Length = z.string().transform((text) => text.length)
const notes = contract('notes', {
  get: method({ input: Id, output: typed<{ title: string }>(), errors: { NOT_FOUND: Id } }),
  measure: method({ input: Length, output: Length, progress: z.number() }),
  list: method({ input: z.number().default(10), output: z.array(z.string()) }),
  clear: method(),
  search: stream({ input: z.string(), item: Length, errors: { CLOSED: z.undefined() } }),
  edit: channel({ input: Id, send: z.string(), receive: z.number() }),
  saved: event(Length),
  status: event(z.enum(['idle', 'busy']), { retain: true }),
  closed: event(),
})

export async function callers(api: Client<typeof notes>, signal: AbortSignal): Promise<void> {
  typeOf(peer.use(notes)).is<Client<typeof notes>>()
  typeOf(await api.get({ id: 'a' }, { signal, timeoutMs: 1, retry: { attempts: 2 } })).is<{ title: string }>()
  typeOf(await api.measure('text', { onProgress: (progress) => typeOf(progress).is<number>() })).is<number>()
  typeOf(await api.list()).is<string[]>()
  typeOf([api.clear(), api.clear(null), api.clear({}), api.clear(undefined, { signal })]).is<Promise<void>[]>()
  for await (const item of api.search('milk')) typeOf(item).is<number>()
  for await (const reply of api.edit({ id: 'a' })) typeOf(reply).is<number>()
  for await (const data of api.saved) typeOf(data).is<number>()
  typeOf(api.saved.subscribe((data) => typeOf(data).is<number>()).ready).is<Promise<void>>()
  typeOf(await api.status.get()).is<'idle' | 'busy' | undefined>()
  typeOf(await peer.invoke('notes.get')).is<unknown>()
  for (const each of peer.useAll(notes)) typeOf(each).is<Client<typeof notes>>()
  // @ts-expect-error the params are required
  api.get()
  // @ts-expect-error callers pass a transform's input
  api.measure(4)
  // @ts-expect-error it takes no params
  api.clear({ all: true })
  // @ts-expect-error a channel sends strings
  api.edit({ id: 'a' }).send(1)
  // @ts-expect-error the event is not retained
  api.saved.get()
  // @ts-expect-error there is no such member
  api.remove()
}

typeOf<InputOf<typeof notes.measure>>().is<string>()
typeOf<InputOf<typeof notes.clear>>().is<undefined>()
typeOf<OutputOf<typeof notes.measure>>().is<number>()
typeOf<OutputOf<typeof notes.search>>().is<number>()
typeOf<OutputOf<typeof notes.edit>>().is<number>()
typeOf<OutputOf<typeof notes.status>>().is<'idle' | 'busy'>()

export function errors(error: unknown): void {
  if (isError(error, notes.get, 'NOT_FOUND')) typeOf(error.data).is<{ id: string }>()
  if (isError(error, notes.get)) typeOf(error.code).is<'NOT_FOUND'>()
  if (isError(error, notes.clear, 'TIMEOUT')) typeOf(error.code).is<'TIMEOUT'>()
  if (isError(error, 'PEER_GONE')) typeOf(error.code).is<'PEER_GONE'>()
  // @ts-expect-error a method with no errors takes the bus's codes only
  isError(error, notes.clear, 'NOT_FOUND')
}

declare const handlers: Handlers<typeof notes>

peer.register(
  implement(notes, async (service) => {
    service.emit.saved('text')
    service.emit.closed()
    service.health(() => ({ status: 'degraded' }))
    // @ts-expect-error a service emits a transform's input
    service.emit.saved(4)
    // @ts-expect-error a method is no event
    service.emit.get()
    return {
      get: ({ id }, call) => (id ? { title: id } : call.fail('NOT_FOUND', { id })),
      async measure(length, call) {
        typeOf(length).is<number>()
        typeOf(call.peer.kind).is<PeerKind>()
        call.progress(1)
        // @ts-expect-error progress has its own schema
        call.progress('half')
        return 'text'
      },
      list: (limit) => [limit.toFixed()],
      // @ts-expect-error a method with no errors has no code to fail with
      clear: (_params, call) => call.fail('NOT_FOUND'),
      async *search(query, call) {
        yield query || call.fail('CLOSED')
      },
      async *edit(_params, call) {
        for await (const patch of call.incoming) yield patch.length
      },
    }
  }),
)
peer.register({ namespace: 'plain', handle: (name, params, call) => [name, params.any, call.signal] })
// @ts-expect-error a handler is missing
implement(notes, { get: handlers.get })
// @ts-expect-error handlers return a transform's input
implement(notes, { ...handlers, measure: () => 4 })
// @ts-expect-error an error's data has its schema
implement(notes, { ...handlers, get: (_params, call) => call.fail('NOT_FOUND', { id: 1 }) })

export async function topics(): Promise<void> {
  const saved = topic('doc.saved', Length)
  peer.subscribe(saved, (data, meta) => typeOf([data, meta.time]).is<number[]>(), { where: (data) => data > 0 })
  peer.subscribe('doc.*', (data) => typeOf(data).is<unknown>())
  for await (const { data } of peer.subscribe(saved)) typeOf(data).is<number>()
  typeOf(await peer.publish(saved, 'text', { wait: true })).is<PublishReport>()
  await peer.publish('doc.closed')
  // @ts-expect-error a typed topic takes its schema's input
  await peer.publish(saved, 4)
}

export async function packets(): Promise<void> {
  type Verb = 'on' | 'off'
  await peer.bind<Verb>('lights', 1, ({ verb }) => typeOf(verb).is<Verb>())
  for await (const { verb } of peer.listen<Verb>('lights', 2)) typeOf(verb).is<Verb>()
  typeOf(await httpClient(peer).get<string>('x://lights:1/')).is<string>()
  const table = routes({
    'get /rooms/:room/*rest': ({ params }) => typeOf(params).is<Record<'room' | 'rest', string>>(),
    'put /level': route({ payload: Length, handle: ({ payload }) => typeOf(payload).is<number>() }),
  })
  await peer.bind('lights', 3, table)
  // @ts-expect-error the union has no such verb
  await peer.request<void, Verb>({ verb: 'dim', uri: 'x://lights:1/' })
}

registerType(Date, { id: 'date', encode: (date) => date.getTime(), decode: (time) => new Date(time + 0) })
// @ts-expect-error encode needs its decode
registerType(Date, { id: 'date', encode: (date: Date) => date.getTime() })
