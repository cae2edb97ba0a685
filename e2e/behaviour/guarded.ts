import { BusError, channel, contract, event, fromCallback, implement, method, stream, typed } from 'portbus'
import * as z from 'zod'
import { journal } from './journal.js'

const Room = z.string().toLowerCase()
const InRoom = z.object({ room: Room, key: z.string() })

/** The same guarded service runs at every site. */
export const guardedAt = (site: string) =>
  contract(
    `guarded-${site}`,
    {
      who: method({ output: typed<unknown>() }),
      enter: method({ input: InRoom, output: z.array(z.string()), meta: { audited: true } }),
      watch: stream({ input: InRoom, item: z.string() }),
      talk: channel({ input: InRoom, send: z.string(), receive: z.string() }),
      said: event(z.string(), { key: Room }),
      title: event(z.string(), { key: z.object({ room: Room, floor: z.number() }), retain: true }),
      say: method({ input: InRoom.extend({ text: z.string() }) }),
      askVault: method({ output: typed<unknown>() }),
      holdInVault: method({ input: InRoom }),
    },
    { context: z.object({ user: z.string(), rooms: z.array(z.string()) }), errors: { BANNED: z.string() } },
  )

/** In main, one hop further on. It reads a field of the context that the guarded service doesn't declare. */
export const vault = contract(
  'vault',
  { who: method({ output: typed<unknown>() }), hold: method({ input: z.string() }) },
  { context: z.object({ user: z.string(), token: z.string() }).optional() },
)

export const desk = contract('desk', { signIn: method({ input: z.unknown() }) })

export const deskService = (host) =>
  implement(desk, { signIn: (context, { peer }) => host.attachmentOf(peer).setContext(context) })

export const vaultService = implement(vault, ({ use }) => ({
  who: (_, call) => ({ context: call.context, remainingMs: call.remainingMs() }),
  async hold(key, { signal }) {
    await use(journal).add({ key, entry: 'started' })
    if (!signal.aborted) await new Promise((resolve) => signal.addEventListener('abort', resolve))
    await use(journal).add({ key, entry: 'ended' })
  },
}))

export function guardedService(site: string) {
  const trails = new WeakMap<object, string[]>()
  return implement(
    guardedAt(site),
    ({ emit, use }) => {
      const note = (key, entry) => use(journal).add({ key, entry })
      return {
        who: (_, call) => call.context,
        enter: ({ key }, call) => note(key, 'ran').then(() => trails.get(call)),
        watch: ({ key }, call) =>
          fromCallback((push) => {
            push(call.context.user)
            return () => note(key, 'cleaned up')
          }),
        async *talk(_, { incoming, context }) {
          for await (const text of incoming) yield `${context.user}: ${text}`
        },
        say({ room, text }) {
          emit.said.for(room)(text)
          emit.title.for({ floor: 1, room })(text)
        },
        askVault: (_, call) => call.use(vault).who(),
        holdInVault: ({ key }, call) => call.use(vault).hold(key),
      }
    },
    {
      intercept: [
        (call, next) => {
          trails.set(call, [`${call.context.user} ${call.params?.room} ${call.meta?.audited}`])
          return next()
        },
      ],
      authorize(call) {
        const { user, rooms } = call.context
        if (user === 'mallory') throw new BusError('BANNED', 'Not you.', { data: user })
        if (user === 'vague') return 'yes'
        const room = call.method === 'said' ? call.params : call.params?.room
        const isAllowed = room === undefined || rooms.includes(room)
        return user === 'slow' ? Promise.resolve(isAllowed) : isAllowed
      },
    },
  )
}
