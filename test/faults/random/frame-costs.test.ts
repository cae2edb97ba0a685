import { EventEmitter } from 'node:events'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { HOST_CONTROL } from '../../../shared/contract/address.js'
import * as F from '../../../shared/protocol/frames.js'
import { pack } from '../../../shared/values/pack.js'
import { inWindow, near, openParts } from '../probe.js'
import { runs } from '../soak.js'
import { createWorld, quiet } from '../world.js'
import { pageMessages } from './page-messages.js'

// Each read of a page's message is a step. The junk is small to send, and costs 2⁴⁰ steps to whatever walks it blindly.

const LIMITS = { maxNodes: 1000, maxMessageBytes: 50_000 }
/** The bus's own operations, and a call's options, are held to 100,000 nodes however low the app's limit is. */
const STEPS_FOR_A_VALUE = 100_000
const STEPS_FOR_AN_OBJECT = 40

const times = (count, make) => Array.from({ length: count }, make)
const doubled = (wrap) => times(40, () => wrap).reduce((inner) => wrap(inner), 'x')
const wide = () => times(3000, () => ({ n: 1 }))
const shared = (count, value, wrap = (each) => each) => times(count, () => wrap(value))

/** Each is made only by `metered`, so that neither the generator nor a report of a failure walks it. */
const JUNK = [
  () => doubled((inner) => [inner, inner]),
  () => doubled((inner) => ({ a: inner, b: inner })),
  () => doubled((inner) => new Error('x', { cause: [inner, inner] })),
  () => shared(300, wide(), (cause) => new Error('x', { cause })),
  () => shared(100, { text: 'x'.repeat(10_000) }),
  () => new Array(2 ** 31),
]

/** A copy of the message whose arrays and objects count each read, and how many of them there are. */
function metered(message, onStep) {
  const copies = new Map()
  const handler = Object.fromEntries(
    ['get', 'has', 'ownKeys'].map((trap) => [
      trap,
      (...args) => {
        onStep()
        return Reflect[trap](...args)
      },
    ]),
  )
  let size = 0
  const copy = (value) => {
    if (typeof value === 'function') return copy(value())
    size++
    if (typeof value !== 'object' || value === null || copies.has(value)) return copies.get(value) ?? value
    if (value instanceof Error) copies.set(value, new Error('x', { cause: copy(value.cause) }))
    else {
      const target = Array.isArray(value) ? new Array(value.length) : {}
      for (const [key, field] of Object.entries(value)) target[key] = copy(field)
      copies.set(value, new Proxy(target, handler))
    }
    return copies.get(value)
  }
  return { data: copy(message), size }
}

/** A page whose messages arrive uncloned, so that main reads the very objects that count. */
function connect(host) {
  const port = Object.assign(new EventEmitter(), { postMessage() {}, start() {}, close() {} })
  const grant = { call: openParts(near), serve: [inWindow], publish: ['open.*'], subscribe: ['open.*'] }
  host.addWindow('raw', grant).admit(port, { origin: 'file://' })
  return { post: (data) => port.emit('message', { data, ports: [] }), close: () => port.emit('close') }
}

async function expectBoundedCost(messages, traced) {
  const { host } = await createWorld(LIMITS)
  if (traced) await host.trace(() => {}, { payloads: true }).ready
  const written = []
  host.intercept((call, next) => {
    written.push(JSON.stringify(call.params)?.length ?? 0)
    return next()
  })
  const { post, close } = connect(host)
  post([
    [
      F.OPEN,
      101,
      F.CALL,
      HOST_CONTROL,
      'claim',
      pack({ address: 'inwindow:0', name: 'inWindow', needs: [] }),
      Infinity,
    ],
    [F.OPEN, 102, F.CALL, HOST_CONTROL, 'up', pack({ address: 'inwindow:0' }), Infinity],
  ])
  await quiet()
  const api = host.use(inWindow)
  void Promise.allSettled([api.echo(1, { onProgress() {} }), api.ticks().next(), api.changed.subscribe().next()])
  await quiet()
  for (const message of messages) {
    let [steps, allowed] = [0, Infinity]
    const { data, size } = metered(message, () => {
      if (++steps > allowed) throw new Error('Out of steps')
    })
    // A message has up to six frames, each with params and options, and an item of a list takes two reads.
    allowed = size * STEPS_FOR_AN_OBJECT + 6 * 2 * 2 * Math.min(STEPS_FOR_A_VALUE, size * STEPS_FOR_AN_OBJECT)
    post(data)
    await quiet()
    expect(steps).toBeLessThanOrEqual(allowed)
  }
  expect(Math.max(0, ...written)).toBeLessThanOrEqual(2 * LIMITS.maxMessageBytes)
  close()
  await host.stop()
}

test('no message costs main more steps than its size and the limits allow', () => {
  const messages = fc.array(pageMessages(fc.constantFrom(...JUNK), 12), { maxLength: 4 })
  return fc.assert(fc.asyncProperty(messages, fc.boolean(), expectBoundedCost), runs(100))
})

test('nor does any junk as params, as options or in a column', async () => {
  for (const value of JUNK) {
    const open = (id, params, extra) => [F.OPEN, id, F.CALL, 'near:0', 'typeOf', params, Infinity, extra]
    const column = { fields: [-3, F.RESULT, 1, 8], values: { lengths: [value], items: [] } }
    await expectBoundedCost([[open(1, [value, 8])], [open(2, 1, { uri: value })], column], true)
  }
})
