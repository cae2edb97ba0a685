import { expect } from 'chai'
import { type Case, type Cases, failure, until } from '../case.js'
import { desk } from '../guarded.js'
import { tasksAt } from '../tasks.js'

/** Gives the case `write`, and `as`, which gives it for a user. Its runs are removed afterwards. */
function withJob(run): Case {
  return async (context) => {
    const { peer, site, key } = context
    const isPage = peer.info.kind !== 'main'
    const as = async (user) => {
      if (isPage) await peer.use(desk).signIn(user && { user })
      return peer.use(tasksAt(site), isPage || !user ? {} : { context: { user } }).write
    }
    const write = await as(undefined)
    try {
      await run({ ...context, write, as, input: { key, words: ['a', 'b'] } })
    } finally {
      await as(undefined)
      for (const { id } of await write.runs.get()) await write.remove(id)
    }
  }
}

export const jobs: Cases = {
  'a run shows its state so far, then the rest, and then its output': withJob(async ({ write, input, notes, tell }) => {
    const id = await write.start(input)
    await notes(1)
    const run = write.for(id)
    const off = run.subscribe(() => {})
    await until(() => run.value?.state.text === 'ab')
    expect(await write.start(input, { id })).equal(id)
    await failure(write.start({ ...input, words: ['c'] }, { id }), 'CONFLICT')
    await tell()
    const output = { text: 'abab', at: new Date(5) }
    expect(await write.result(id)).eql(output)
    expect(run.value).deep.include({ id, input, status: 'done', state: { text: 'abab' }, output })
    await write.remove(id)
    expect(run.value).equal(null)
    off()
    expect(await notes(1)).eql(['began'])
  }),

  'a cancelled run resumes from its last state, after its handler has returned': withJob(
    async ({ write, input, notes, tell }) => {
      const id = await write.start(input)
      await until(async () => (await write.for(id).get()).state.text === 'ab')
      await notes(1)
      const result = failure(write.result(id), 'CANCELLED')
      await Promise.all([write.cancel(id), write.start(input, { id, resume: true }), result])
      expect(await notes(3)).eql(['began', 'CANCELLED', 'resumed'])
      await tell()
      expect((await write.result(id)).text).equal('ababab')
    },
  ),

  'runs past the concurrency are queued': withJob(async ({ write, input, tell }) => {
    const off = write.runs.subscribe(() => {})
    await off.ready
    const ids = await Promise.all([1, 2, 3].map(() => write.start(input)))
    expect(write.runs.value.map(({ status }) => status)).eql(['running', 'running', 'queued'])
    await tell()
    await Promise.all(ids.map((id) => write.result(id)))
    expect(write.runs.value.map(({ status }) => status)).eql(['done', 'done', 'done'])
    off()
  }),

  'bad input starts nothing, and a declared error fails the run': withJob(async ({ write, key }) => {
    await failure(write.start({ key }, { id: key }), 'BAD_PARAMS', 'words')
    await failure(write.result(key), 'JOB_NOT_FOUND')
    await write.start({ key, words: [] }, { id: key })
    expect((await failure(write.result(key), 'EMPTY')).data).eql({ key })
    expect((await write.for(key).get()).error).deep.include({ code: 'EMPTY', data: { key } })
  }),

  "another user can't see, join, cancel or read a run": withJob(async ({ write, as, input, tell }) => {
    const id = await write.start(input)
    const bob = await as('bob')
    expect([await bob.for(id).get(), await bob.runs.get()]).eql([null, []])
    await failure(bob.start(input, { id }), 'CONFLICT')
    for (const action of [bob.result, bob.cancel, bob.remove]) await failure(action(id), 'JOB_NOT_FOUND')
    await tell()
    expect((await (await as(undefined)).result(id)).text).equal('abab')
  }),
}
