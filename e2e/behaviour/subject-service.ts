import { BusError, fromCallback, implement, type Peer, route, routes } from 'portbus'
import { z } from 'zod'
import { choresService } from './chores.js'
import { Locked, Money, Overdrawn } from './classes.js'
import { guardedService } from './guarded.js'
import { journal } from './journal.js'
import { lifetimesService } from './lifetimes.js'
import { liveServices } from './live.js'
import { schemaServices } from './schemas.js'
import { deviceAt, PORTS, type Site, subjectAt } from './subject.js'
import { tasksService } from './tasks.js'

const bytesOf = (length: number) => new Uint8Array(length).map((_, index) => index % 251)

function helpersOf(peer: Peer) {
  const { add, read } = peer.use(journal)
  const note = (key: string, entry: unknown) => add({ key, entry })
  return {
    note,
    told: (key: string) => read({ key: `${key}:go`, count: 1 }),
    async hold(key: string, { signal }) {
      await note(key, 'started')
      if (!signal.aborted) await new Promise((resolve) => signal.addEventListener('abort', resolve))
      await note(key, signal.reason.code)
    },
  }
}

function subjectService(site: Site) {
  return implement(subjectAt(site), ({ peer, emit, use }) => {
    const { note, told, hold } = helpersOf(peer)
    const self = use(subjectAt(site))
    const produced = new Map<string, number>()
    let stamps = 0

    async function flaky({ key, failures }, call) {
      const attempt = await note(key, 'attempt')
      return attempt > failures ? attempt : call.fail('BUSY', attempt)
    }
    const watcher = (key: string) =>
      fromCallback(() => {
        note(key, 'started')
        return () => note(key, 'cleaned up')
      })

    return {
      echo: (value) => value,
      add: ({ a, b }) => a + b,
      nothing: () => 'not for the caller',
      whoCalls: (_params, call) => call.peer,
      asNote: (value) => value,
      measure(length, { progress, fail }) {
        progress('x'.repeat(length))
        return length > 5 ? fail('TOO_LONG', 'x'.repeat(length)) : 'x'.repeat(length * 2)
      },
      checkName: (name) => name,
      scribble: (value) => Object.assign(value, { list: [...value.list, 'handler'] }),
      large: (length) => ({ bytes: bytesOf(length), text: 'a😀'.repeat(length / 2), small: 1 }),
      records: (records) => records,
      recordPages: (_params, { incoming }) => incoming,
      unsendable: () => ({ rows: [{ onClick() {} }] }),
      deposit: (account) => Object.assign(account, { balance: new Money(account.balance.cents + 1) }),

      find: (data, call) => call.fail('NOT_FOUND', data),
      raise(thrown) {
        throw thrown
      },
      raiseLater: (thrown) => Promise.reject(thrown),
      readMissingFile() {
        throw Object.assign(new RangeError('No such file.'), { code: 'ENOENT', path: '/missing', handle: () => {} })
      },
      fetchMissingNote() {
        const response = { status: 404, data: { reason: 'gone' }, request: { path: '/notes/1', abort() {} } }
        Object.assign(response.request, { response })
        throw Object.assign(new Error('Request failed with status 404'), { response })
      },
      overdraw(account) {
        throw new Overdrawn(account)
      },
      lock() {
        throw new Locked('ada')
      },
      nest(how) {
        if (how === 'call') return self.find({ id: 'inner' })
        return how === 'request' ? peer.request({ verb: 'get', uri: 'malformed' }) : peer.publish('mal..formed', 1)
      },
      overdrawIn: ([site, account]) => use(subjectAt(site)).overdraw(account),
      nestDeclared: () => self.find({ id: 'inner' }),

      hold,
      holdBriefly: hold,
      remaining: (_params, call) => call.remainingMs(),
      remainingOfMethod: (_params, { remainingMs }) => remainingMs(),
      flaky,
      flakyWithRetry: flaky,
      async hangOnce(key, call) {
        const attempt = await note(key, 'attempt')
        if (attempt === 1) await hold(`${key}:first`, call)
        return attempt
      },
      work(steps, call) {
        if (steps < 0) call.progress(Number.MAX_SAFE_INTEGER)
        for (let step = 1; step <= steps; step++) call.progress(step)
        return 'done'
      },
      async workUntilTold(key, call) {
        call.progress(1)
        await told(key)
      },
      stamp: () => ++stamps,

      list: (items) => items,
      async *numbers({ key, items }, call) {
        await note(key, 'started')
        try {
          for (const item of items) {
            if (item === 'throw') throw new Error('It broke.')
            yield item === 'fail' ? call.fail('NOT_FOUND', { id: key }) : item
          }
        } finally {
          await note(key, 'finally')
        }
      },
      lengths: (texts) => texts,
      async *endless({ key, padding }, call) {
        try {
          for (let index = 0; ; index++) {
            produced.set(key, index + 1)
            yield { index, padding: new Uint8Array(padding) }
          }
        } finally {
          await note(key, `finally, ${call.signal.reason.code}`)
        }
      },
      produced: (key) => produced.get(key),
      watch({ key, how }) {
        if (how === 'return') return watcher(key)
        return (async function* () {
          if (how === 'await first') await self.nothing()
          yield* watcher(key)
        })()
      },
      async *relay(key) {
        yield* self.watch({ key, how: 'return' })
      },
      async *double(key, { incoming }) {
        try {
          for await (const number of incoming) yield number * 2
          await note(key, 'input ended')
          yield -1
        } finally {
          await note(key, 'finally')
        }
      },
      async *sumWhenTold(key, call) {
        await told(key)
        let sum = 0
        for await (const number of call.incoming) sum += number
        yield sum
      },
      async *firstOnly(_params, call) {
        yield (await call.incoming.next()).value
      },

      emit([name, values]) {
        for (const value of values) emit[name](value)
        return 'reply'
      },
      *emitWhileListing() {
        for (const step of [1, 2, 3]) {
          yield `item ${step}`
          emit.changed(`event ${step}`)
        }
      },
    }
  })
}

function plainService(site: Site) {
  const methods = {
    describe: (params, call) => ({ params, caller: call.peer.name }),
    refuse() {
      throw new BusError('NOT_TODAY', 'Ask tomorrow.', { data: { hours: 24 } })
    },
  }
  return { namespace: `plain-${site}`, handle: (name, params, call) => methods[name](params, call) }
}

async function answerPackets(peer: Peer, listener) {
  const { note } = helpersOf(peer)
  for await (const packet of listener) {
    const { verb, payload } = packet
    if (verb === 'note') note(payload.key, payload.entry)
    if (verb === 'refuse') packet.fail('REFUSED', 'Not this one.', payload)
    packet.respond(verb === 'large' ? bytesOf(payload) : { verb, path: packet.uri.path, payload })
    packet.respond('a second answer')
  }
}

/** Serves the subject, a service without a contract, and three addresses. */
export async function serveSite(peer: Peer, site: Site) {
  const { note, hold } = helpersOf(peer)
  const device = deviceAt(site)
  const listener = peer.listen(device, PORTS.listening)
  answerPackets(peer, listener)
  const table = routes({
    'get /lights/*': ({ params }) => `rest ${params['*']}`,
    'get /lights/:id': ({ params, query }) => ({ id: params.id, query }),
    'get /lights/all': () => 'all',
    'put /lights/:id': route({
      params: z.object({ id: z.coerce.number() }),
      payload: z.object({ on: z.boolean() }),
      handle: ({ params, payload }) => ({ ...params, ...payload }),
    }),
  })
  await Promise.all([
    peer.register(subjectService(site)),
    peer.register(lifetimesService(site)),
    peer.register(guardedService(site)),
    peer.register(tasksService(site)),
    peer.register(liveServices(site)),
    peer.register(schemaServices(site)),
    peer.register(choresService(site)),
    peer.register(plainService(site)),
    peer.bind(device, PORTS.routed, table),
    peer.bind(device, PORTS.bound, ({ verb, uri, payload, sender }, call) => {
      if (verb === 'note') return note(payload.key, payload.entry)
      if (verb === 'hold') return hold(payload, call)
      if (verb === 'brew') throw new BusError('418', 'This is a teapot.', { data: payload })
      return { verb, uri: { ...uri }, payload, sender: sender.name }
    }),
    listener.ready,
  ])
}
