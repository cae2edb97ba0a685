import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { contract, implement, method } from 'portbus'
import { createHost, exposeToTests } from 'portbus/main'
import { z } from 'zod'
import { createWindow, fileOf, openWindow } from '../../support/in-main.js'

const NoteId = z.object({ id: z.string() })
const notes = contract('notes', {
  get: method({ input: NoteId, output: z.object({ text: z.string() }), errors: { NOT_FOUND: NoteId } }),
  remove: method(),
  echo: method({ input: z.unknown(), output: z.unknown() }),
  raise: method({ input: z.unknown() }),
  whoCalls: method({ output: z.unknown() }),
  hold: method({ output: z.string() }),
})

/** Serves the app's own page from an origin that is not the app's. */
async function startForeignServer() {
  const server = createServer(({ url }, response) => {
    const isScript = url === '/plain.js'
    response.setHeader('content-type', isScript ? 'text/javascript' : 'text/html')
    response.end(readFileSync(fileOf(isScript ? 'plain.js' : 'index.html')))
  })
  await once(server.listen(0, '127.0.0.1').unref(), 'listening')
  return `http://127.0.0.1:${server.address().port}`
}

async function startWithHost() {
  const host = createHost()
  /** The calls of `hold`, each with what answers it. */
  const held = []
  const service = implement(notes, {
    get: ({ id }, call) => (id === 'a' ? { text: 'Milk' } : call.fail('NOT_FOUND', { id }, 'No such note.')),
    remove() {},
    echo: (value) => value,
    raise: (thrown) => Promise.reject(thrown === 'an error' ? new Error('It broke.') : thrown),
    whoCalls: (_params, { peer }) => ({ ...peer, windowId: host.windowOf(peer).id }),
    hold: (_params, { signal }) => new Promise((answer) => held.push({ signal, answer })),
  })
  host.register(service)
  await host.start()
  const foreign = await startForeignServer()
  exposeToTests(host, { service, held, foreign, fileOf, createWindow, openWindow, windows: {} })
}

if (process.env.WITHOUT_HOST) await (await createWindow()).loadFile(fileOf('index.html'))
else await startWithHost()
