import { expect } from 'chai'
import { type Case, type Cases, failure, inOneProcess, until } from '../case.js'
import { desk, guardedAt } from '../guarded.js'

const ada = { user: 'ada', rooms: ['hall', 'lab'], token: 'ada-token' }
const bob = { user: 'bob', rooms: ['hall'], token: 'bob-token' }

/** Gives the case `as`: a page signs in through main, and main states the context. A page is signed out afterwards. */
function signedIn(run): Case {
  return async (context) => {
    const { peer, site } = context
    const isPage = peer.info.kind !== 'main'
    const as = async (who) => {
      if (isPage) await peer.use(desk).signIn(who)
      return peer.use(guardedAt(site), isPage ? {} : { context: who })
    }
    try {
      await run({ ...context, as, isPage, servedByPage: site.includes('window') || site.includes('web') })
    } finally {
      await as(undefined)
    }
  }
}

function fromPage(run): Case {
  return Object.assign(signedIn(run), { needsPage: true })
}

async function record(event) {
  const [seen, errors] = [[], []]
  const off = event.subscribe((data) => seen.push(data), { onError: (error) => errors.push(error.code) })
  await off.ready
  return { seen, errors, off }
}

export const guards: Cases = {
  "a handler gets its caller's context, parsed by the contract": signedIn(async ({ as }) => {
    expect(await (await as(ada)).who()).eql({ user: 'ada', rooms: ['hall', 'lab'] })
    expect(await (await as(bob)).who()).eql({ user: 'bob', rooms: ['hall'] })
  }),

  "a context that is missing or doesn't fit is refused, and no handler runs": signedIn(async ({ as, key, notes }) => {
    await failure((await as(undefined)).enter({ room: 'hall', key }), 'FORBIDDEN', 'needs a context')
    const unfit = await failure(
      (await as({ user: 'secret', rooms: 7 })).enter({ room: 'hall', key }),
      'FORBIDDEN',
      'context.rooms',
    )
    expect(JSON.stringify([unfit.message, unfit.data])).not.include('secret')
    expect(await notes(0)).eql([])
  }),

  'interceptors see the context and raw params, and authorize sees parsed ones': signedIn(async ({ as, key }) => {
    const api = await as(bob)
    expect(await api.enter({ room: 'HALL', key })).eql(['bob HALL true'])
    await failure(api.enter({ room: 5, key }), 'BAD_PARAMS')
  }),

  'authorize guards every kind of member, at once or later': signedIn(async ({ as, key, notes }) => {
    for (const user of ['bob', 'slow']) {
      const api = await as({ ...bob, user })
      const lab = { room: 'lab', key }
      await failure(api.enter(lab), 'FORBIDDEN', 'authorize')
      await failure(api.watch(lab).next(), 'FORBIDDEN')
      await failure(api.talk(lab).next(), 'FORBIDDEN')
      await failure(api.said.for('lab').subscribe(() => {}, { onError() {} }).ready, 'FORBIDDEN')
      await failure(api.title.for({ room: 'lab', floor: 1 }).get(), 'FORBIDDEN')
      const talk = api.talk({ room: 'hall', key })
      talk.send('hi')
      expect((await talk.next()).value).equal(`${user}: hi`)
      await talk.return()
    }
    expect(await notes(0)).eql([])
  }),

  "only true admits, and a throw refuses with the contract's own error": signedIn(async ({ as, key, notes }) => {
    await failure((await as({ ...ada, user: 'vague' })).enter({ room: 'hall', key }), 'FORBIDDEN', 'only true admits')
    const api = await as({ ...ada, user: 'mallory' })
    expect((await failure(api.enter({ room: 'hall', key }), 'BANNED', 'Not you.')).data).equal('mallory')
    await failure(api.said.for('hall').subscribe(() => {}, { onError() {} }).ready, 'BANNED')
    expect(await notes(0)).eql([])
  }),

  'each key has events of its own, and keys compare by parsed content': signedIn(async ({ as, key }) => {
    const api = await as(ada)
    const [hall, lab] = [await record(api.said.for('HALL')), await record(api.said.for('lab'))]
    for (const [room, text] of [
      ['hall', 'a'],
      ['lab', 'b'],
      ['hall', 'c'],
    ])
      await api.say({ room, text, key })
    hall.off()
    lab.off()
    expect([hall.seen, lab.seen]).eql([['a', 'c'], ['b']])
    expect(api.title.for({ room: 'lab', floor: 1 })).equal(api.title.for({ floor: 1, room: 'lab' }))
  }),

  'a keyed event retains a value for each key': inOneProcess(
    signedIn(async ({ as, key }) => {
      const api = await as(ada)
      await api.say({ room: 'hall', text: `hall ${key}`, key })
      await api.say({ room: 'lab', text: `lab ${key}`, key })
      const { seen, off } = await record(api.title.for({ room: 'Hall', floor: 1 }))
      off()
      expect(seen).eql([`hall ${key}`])
      expect(await api.title.for({ room: 'lab', floor: 1 }).get()).equal(`lab ${key}`)
      expect(await api.title.for({ room: 'lab', floor: 2 }).get()).equal(undefined)
    }),
  ),

  'a bad key, or none, is refused': signedIn(async ({ as }) => {
    const api = await as(ada)
    await failure(api.said.for(5).subscribe(() => {}, { onError() {} }).ready, 'BAD_PARAMS', 'Bad key for')
    await failure(api.said.subscribe(() => {}, { onError() {} }).ready, 'BAD_PARAMS', '.for(key)')
    await failure(api.title.get(), 'BAD_PARAMS', '.for(key)')
  }),

  'call.use forwards the whole context and the deadline, but a page forwards no context': signedIn(
    async ({ as, servedByPage }) => {
      const { context, remainingMs } = await (await as(ada)).askVault(null, { timeoutMs: 20_000 })
      expect(context).eql(servedByPage ? undefined : { user: 'ada', token: 'ada-token' })
      expect(remainingMs).within(1, 20_000)
    },
  ),

  'a cancel reaches what call.use opened': signedIn(async ({ as, key, notes }) => {
    const abort = new AbortController()
    const held = (await as(ada)).holdInVault({ room: 'lab', key }, { signal: abort.signal })
    await notes(1)
    abort.abort()
    await failure(held, 'CANCELLED')
    expect(await notes(2)).eql(['started', 'ended'])
  }),

  "a page can't state a context": fromPage(async ({ as, peer, site }) => {
    const claiming = peer.use(guardedAt(site), { context: ada })
    await failure(claiming.who(), 'FORBIDDEN', 'needs a context')
    await as(bob)
    expect((await claiming.who()).user).equal('bob')
  }),

  'a new context ends what it may not use, with what that opened, and leaves the rest': fromPage(
    async ({ as, key, notes }) => {
      const api = await as(ada)
      const [hall, lab] = [await record(api.said.for('hall')), await record(api.said.for('lab'))]
      const watching = api.watch({ room: 'lab', key: `${key} watch` })
      await watching.next()
      const held = failure(api.holdInVault({ room: 'lab', key }), 'FORBIDDEN')
      await notes(1)
      await as({ ...bob, user: 'slow' })
      expect([hall.errors, lab.errors]).eql([[], ['FORBIDDEN']])
      await Promise.all([held, failure(watching.next(), 'FORBIDDEN')])
      expect([await notes(2), await notes(1, `${key} watch`)]).eql([['started', 'ended'], ['cleaned up']])
      await api.say({ room: 'hall', text: 'still here', key })
      await until(() => hall.seen.length > 0)
      await as(undefined)
      expect([hall.seen, hall.errors]).eql([['still here'], ['FORBIDDEN']])
    },
  ),
}
