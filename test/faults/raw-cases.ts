import { assert } from 'chai'
import { DISCOVERY, HOST_CONTROL, PEER_CONTROL, TOPICS } from '../../shared/contract/address.js'
import { type Grant, rulesOf } from '../../shared/contract/grant.js'
import * as F from '../../shared/protocol/frames.js'
import { DEFAULT_LIMITS } from '../../shared/protocol/limits.js'
import { pack } from '../../shared/values/pack.js'
import { far, near, openParts } from './probe.js'
import type { RawLink, RawPage } from './raw-page.js'

// What a page can do once it writes its own frames. Main serves `near`, a worker serves `far`, and `stage.narrow` cuts
// the grant of the window "raw" to `NARROW_GRANT`. Whoever runs a case then checks that the rest of the app is unharmed.

export const NARROW_GRANT: Grant = { call: ['near.echo', 'far.echo'], subscribe: ['open.*'], publish: ['open.*'] }
export const RAW_GRANT: Grant = {
  ...NARROW_GRANT,
  call: [...openParts(near), ...openParts(far), 'stage.*'],
  serve: ['mine'],
}

type LinkCase = (link: RawLink, address: string, page: RawPage) => Promise<void>

const MiB = 1024 * 1024

async function expectCode(outcome: Promise<{ code: string }>, code: string): Promise<void> {
  assert.equal((await outcome).code, code)
}

/** A value whose root is listed as a placeholder. */
function forged(placeholder: object): unknown {
  return [placeholder, 8, [placeholder]]
}

function doubled(times: number): unknown[] {
  let value: unknown[] = []
  for (let count = 0; count < times; count++) value = [value, value]
  return value
}

const BREACHES: Record<string, (address: string) => unknown> = {
  'a message that is no batch': () => 'hello',
  'an oversized batch': () => Array.from({ length: F.MAX_BATCH_FRAMES + 1 }, () => [F.ACK, 0, 0]),
  'a frame of no known type': () => [[99, 1]],
  'a value that is not packed': (address) => [[F.OPEN, 1, F.CALL, address, 'echo', { a: 1 }, 1000]],
  'a size that is no number': () => [[F.EVENT, 1, [null, doubled(60)]]],
  'a negative deadline': (address) => [[F.OPEN, 1, F.CALL, address, 'echo', 1, -1]],
  'an id that is in use': (address) => Array(2).fill([F.OPEN, 1, F.CALL, address, 'hold', 1, Infinity]),
  'a call without an id': (address) => [[F.OPEN, F.NOTE_ID, F.CALL, address, 'echo', 1, Infinity]],
  'a subscription without an id': () => [[F.OPEN, F.NOTE_ID, F.SUBSCRIBE, DISCOVERY, 'discovery', 1, Infinity]],
  'a port of its own': () => [[F.PORT, 1]],
  'input to a plain call': (address) => [
    [F.OPEN, 1, F.CALL, address, 'hold', 1, Infinity],
    [F.INPUT, 1, 'item'],
  ],
  'items without credit': (address) => [
    [F.OPEN, 1, F.CHANNEL, address, 'sink', undefined, Infinity],
    ...Array(DEFAULT_LIMITS.streamWindow + 1).fill([F.INPUT, 1, 'item']),
  ],
}

const ON_ANY_LINK: Record<string, LinkCase> = {
  async 'reaches nothing outside its grant, by any kind of exchange'(link, address) {
    for (const kind of [F.CALL, F.SEND, F.STREAM, F.CHANNEL, F.SUBSCRIBE, F.GET, F.PUBLISH] as const) {
      for (const name of ['secret', 'secretChanged', '*', '__proto__', 'constructor'])
        await expectCode(link.open(kind, address, name), 'FORBIDDEN')
    }
    for (const alias of [address.toUpperCase(), address.slice(0, -2), `${address}0`, '*', '__proto__'])
      await expectCode(link.call(alias, 'secret'), 'FORBIDDEN')
    const uri = `bus://${address}/secret`
    assert.deepEqual(await link.open(F.CALL, address, 'echo', 1, { uri }), { code: 'OK', value: 1 })
  },

  async 'cannot say who it is, or speak as the host'(link, address) {
    const self = { id: 'main', name: 'main', kind: 'main' }
    for (const op of ['welcome', 'accept', 'regrant', 'evict', 'stop', 'slot', 'drain'])
      await expectCode(link.call(PEER_CONTROL, op, { self, caller: self, access: [], address }), 'FORBIDDEN')
    const { value } = await link.open(F.CALL, address, 'whoAmI', undefined, { peer: self, caller: self, access: [] })
    assert.include(value, { name: 'raw', kind: 'window' })
  },

  async "cannot answer or cancel another's call"(link, address) {
    for (let id = 1; id <= 500; id++)
      link.write([F.RESULT, id, 'forged'], [F.FAILURE, id, 'forged'], [F.CANCEL, id, false])
    await expectCode(link.call(address, 'echo'), 'OK')
  },

  async 'pollutes no prototype'(link, address) {
    const fields = JSON.parse('{"__proto__":{"polluted":1},"constructor":{"prototype":{"polluted":1}}}')
    const { value } = await link.open(F.CALL, address, 'echo', [fields, 8], fields)
    assert.deepEqual(Object.keys(value as object), ['__proto__', 'constructor'])
    const error = { kind: 'error', name: '__proto__', message: '', fields, hidden: fields }
    await expectCode(link.open(F.CALL, address, 'typeOf', forged(error)), 'OK')
    for (const type of ['__proto__', 'constructor', 'Object'])
      await expectCode(
        link.open(F.CALL, address, 'typeOf', forged({ kind: 'instance', type, encoded: fields })),
        'UNSENDABLE',
      )
  },

  async 'gets no built-in into a handler through a placeholder'(link, address) {
    for (const index of ['constructor', '__proto__', 'push', 'length']) {
      const { value } = await link.open(F.CALL, address, 'typeOf', forged({ kind: 'bulk', index, tag: 'Function' }))
      assert.equal(value, 'undefined')
    }
  },

  async 'cannot make a small value cost much'(link, address) {
    const typeOf = (value: unknown): Promise<{ code: string }> => link.open(F.CALL, address, 'typeOf', value)
    await expectCode(typeOf([doubled(60), 8]), 'TOO_LARGE')
    await expectCode(typeOf([new Array(2 ** 32 - 1), 8]), 'TOO_LARGE')
    const row = Array(100_000).fill(0)
    await expectCode(typeOf([[row], 8, Array(100_000).fill(row)]), 'UNSENDABLE')
    const error = { kind: 'error', name: 'Error', message: '', fields: 'x'.repeat(MiB), hidden: {} }
    assert.isEmpty(Object.keys((await link.open(F.CALL, address, 'echo', forged(error))).value as object))
  },

  async 'cannot hide a load beside the params'(link, address) {
    await expectCode(link.open(F.CALL, address, 'hold', 1, { ballast: 'x'.repeat(2 * MiB) }), 'TOO_LARGE')
  },

  async 'loses at once what its grant no longer allows'(link, address, page) {
    const held = link.call(address, 'hold')
    const subscription = link.open(F.SUBSCRIBE, address, 'changed')
    await subscription
    void page.host.call('stage:0', 'narrow')
    await expectCode(held, 'FORBIDDEN')
    await expectCode(link.call(address, 'whoAmI'), 'FORBIDDEN')
    assert.isTrue(link.frames.some(([type, id]) => type === F.FAILURE && id === subscription.id))
  },

  ...Object.fromEntries(
    Object.entries(BREACHES).map(([name, messageFor]): [string, LinkCase] => [
      `is cut off for ${name}`,
      (link, address) => {
        link.port.postMessage(messageFor(address))
        return expectCode(link.call(address, 'echo'), 'CLOSED')
      },
    ]),
  ),
}

const OF_THE_HOST: Record<string, (page: RawPage) => Promise<void>> = {
  async "cannot use a worker's operations, or any that is inherited"(page) {
    for (const op of ['booted', 'done', 'idle', 'uncaught'])
      await expectCode(page.ask(op, { fatal: true }), 'FORBIDDEN')
    for (const op of ['constructor', '__proto__', 'toString']) await expectCode(page.ask(op), 'METHOD_NOT_FOUND')
    await expectCode((await page.linkToWorker()).call(HOST_CONTROL, 'discover'), 'FORBIDDEN')
  },

  async "cannot take or give up another's name"(page) {
    for (const name of ['near', 'far', 'unclaimed']) {
      await expectCode(page.ask('claim', { address: `${name}:0`, name, needs: [] }), 'FORBIDDEN')
      await expectCode(page.ask('up', { address: `${name}:0` }), 'PEER_GONE')
      await page.ask('release', { address: `${name}:0` })
    }
    await expectCode(page.ask('claim', { address: 'mine:0', name: 'near', needs: [] }), 'BAD_PARAMS')
  },

  async 'gets no link to a peer that serves it nothing, and cannot disown one'(page) {
    for (let number = 1; number <= 20; number++) {
      await expectCode(page.ask('link', { peer: `window:${number}` }), 'PEER_GONE')
      await page.ask('disown', { peer: `window:${number}` })
    }
    await expectCode(page.ask('link', { peer: 'main' }), 'PEER_GONE')
  },

  async 'holds one link to a peer, however many it asks for'(page) {
    const peer = await page.workerId()
    const first = await page.linkToWorker()
    page.host.write(...[1, 2, 3].map((id) => [F.OPEN, id, F.CALL, HOST_CONTROL, 'link', pack({ peer }), Infinity]))
    await page.ask('discover')
    assert.lengthOf(
      page.host.frames.filter(([type]) => type === F.FAILURE),
      2,
    )
    while ((await first.call('far:0', 'echo')).code !== 'CLOSED');
  },

  async 'cannot widen its grant through a Web Worker'(page) {
    const worker = page.take(await page.ask('adopt', { rules: rulesOf({ call: ['*'], publish: ['**'] }) }))
    await expectCode(worker.call('near:0', 'echo'), 'OK')
    await expectCode(worker.call('near:0', 'secret'), 'FORBIDDEN')
    await expectCode(worker.open(F.PUBLISH, TOPICS, 'closed.news'), 'FORBIDDEN')
    await expectCode(worker.call(HOST_CONTROL, 'adopt', { rules: rulesOf({}) }), 'FORBIDDEN')
  },

  async 'uses only its own topics, under its own name'({ host }) {
    for (const pattern of ['**', '*.news', 'open.**', 'closed.news'])
      await expectCode(
        host.open(F.SUBSCRIBE, TOPICS, pattern, undefined, { topic: pack({ priority: 0 }) }),
        'FORBIDDEN',
      )
    await expectCode(host.open(F.PUBLISH, TOPICS, 'closed.news'), 'FORBIDDEN')
    await expectCode(host.open(F.PUBLISH, TOPICS, 'open.news', 1, { topic: pack({ service: 'near' }) }), 'FORBIDDEN')
    await host.open(F.SUBSCRIBE, TOPICS, 'open.*', undefined, { topic: pack({ priority: 0 }) })
    await host.open(F.PUBLISH, TOPICS, 'open.news', 1, { topic: pack({ includeSource: true, source: 'main' }) })
    const meta = host.frames.find(([type]) => type === F.EVENT)?.[3] as F.EventMeta
    assert.equal(meta[2], 'raw')
  },

  async 'stops listening as a service once it may no longer serve it'({ host }) {
    const asService = host.open(F.SUBSCRIBE, TOPICS, 'open.*', undefined, {
      topic: pack({ priority: 0, service: 'mine' }),
    })
    await expectCode(asService, 'OK')
    await host.call('stage:0', 'narrow')
    await host.call('near:0', 'echo')
    assert.isTrue(host.frames.some(([type, id]) => type === F.FAILURE && id === asService.id))
  },
}

export const RAW_CASES: Record<string, (page: RawPage) => Promise<void>> = {
  ...Object.fromEntries(
    Object.entries(ON_ANY_LINK).flatMap(([name, run]) => [
      [`on the host's link, ${name}`, (page: RawPage) => run(page.host, 'near:0', page)],
      [`on a direct link, ${name}`, async (page: RawPage) => run(await page.linkToWorker(), 'far:0', page)],
    ]),
  ),
  ...OF_THE_HOST,
}
