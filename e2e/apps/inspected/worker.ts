import { once } from 'node:events'
import { implement } from 'portbus'
import { serve } from 'portbus/utility'
import { notes, search, spelling } from './contracts.js'

const searchService = implement(
  search,
  (service) => ({
    async query({ text, limit }) {
      await service.use(spelling).check(text)
      return Promise.all(Array.from({ length: limit }, (_, index) => service.use(notes).get({ id: index + 1 })))
    },
    async *words() {
      yield* ['milk', 'eggs', 'bread']
    },
    reindex: async (_params, call) => void (await once(call.signal, 'abort')),
  }),
  { needs: [notes] },
)

const peer = serve<'search' | 'spelling'>()
await peer.register(peer.args === 'search' ? searchService : implement(spelling, { check: (word) => word !== 'teh' }))
