import fc from 'fast-check'
import { expect, test } from 'vitest'
import { far, inWindow, near, openParts } from '../probe.js'
import { runs } from '../soak.js'
import { createWorld, quiet, rawWindow } from '../world.js'
import { pageMessages } from './page-messages.js'

const junk = fc.anything({ maxDepth: 2, maxKeys: 3, withBigInt: true, withMap: true, withTypedArray: true })
const message = pageMessages(junk)

const GRANT = {
  call: [...openParts(near), ...openParts(far)],
  serve: [inWindow],
  publish: ['open.*'],
  subscribe: ['open.*'],
}

// Memory ports deliver in a microtask, so a throw out of a receiver is an unhandled rejection, which fails the run.
test('no frames throw out of a receiver, pass a grant, hang a caller or leave anything behind', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(fc.boolean(), message), { maxLength: 8 }),
      fc.boolean(),
      async (messages, traced) => {
        const { host, page, worker } = await createWorld()
        if (traced) await host.trace(() => {}, { payloads: true }).ready
        await page.use(far).echo(1)
        const before = [host.stats(), page.stats()]
        const { group, load } = rawWindow(host, GRANT)
        const raw = load()
        const direct = await raw.linkToWorker()
        await raw.ask('claim', { address: 'inwindow:0', name: 'inWindow', needs: [] })
        await raw.ask('up', { address: 'inwindow:0' })
        const api = host.use(inWindow)
        const feed = api.changed.subscribe()
        const [ticks, sink] = [api.ticks(), api.sink()]
        const asked = Promise.allSettled([api.echo(1, { onProgress() {} }), ticks.next(), sink.next(), feed.next()])

        for (const [isDirect, data] of messages) {
          ;(isDirect ? direct : raw.host).port.postMessage(data)
          await quiet()
        }
        raw.close()
        await quiet()
        await group.close(host.endpoint.links.loopback.gone('closed'))
        await asked
        await Promise.all([feed, ticks, sink].map((iterator) => iterator.return()))
        await quiet()

        expect([host.stats(), page.stats()]).toEqual(before)
        expect(worker.stats().restarts).toBe(0)
        for (const probe of [near, far]) {
          const ledger = await page.use(probe).ledger()
          expect(ledger).toEqual({ opened: ledger.cleaned, cleaned: ledger.cleaned, secretRuns: 0, polluted: [] })
        }
        await host.stop()
      },
    ),
    runs(150),
  ))
