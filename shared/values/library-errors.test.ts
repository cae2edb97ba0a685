import { execFile } from 'node:child_process'
import { EventEmitter, once } from 'node:events'
import { readFile } from 'node:fs/promises'
import { createServer, get } from 'node:http'
import { promisify } from 'node:util'
import { afterAll, describe, expect, test } from 'vitest'
import { BusError } from '../base/bus-error.js'
import { realm } from '../base/realm.js'
import { DEFAULT_LIMITS } from '../protocol/limits.js'
import { fromCall, packFailure, toFailure, unpackFailure } from './failure.js'
import { pack } from './pack.js'
import { registerType } from './registry.js'

const cross = (thrown, { redact = false, limits = DEFAULT_LIMITS } = {}) =>
  unpackFailure(structuredClone(packFailure(toFailure(thrown), limits, redact)))
const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  )

const server = createServer((_request, response) => response.writeHead(404).end('No such note')).listen(0, '127.0.0.1')
await once(server, 'listening')
const url = `http://127.0.0.1:${server.address().port}/notes/1`
afterAll(() => void server.close().closeAllConnections())

describe("an HTTP client's error", () => {
  test("loses only what can't cross", () => {
    const request = { path: '/notes/1', abort() {}, done: Promise.resolve(), hooks: [() => {}, 'named'] }
    const response = { status: 404, data: { reason: 'gone', at: new Date(1) }, request }
    request.response = response
    const { cause } = cross(Object.assign(new Error('Status 404'), { response }))
    expect(cause.response).toMatchObject({ status: 404, data: { reason: 'gone', at: new Date(1) } })
    expect(Object.keys(cause.response.request)).toEqual(['path', 'hooks', 'response'])
    expect(cause.response.request.response).toBe(cause.response)
    expect([...cause.response.request.hooks]).toEqual([undefined, 'named'])
  })

  test("keeps a real request's public fields, and neither its credentials nor its socket", async () => {
    const config = { url, adapter() {}, headers: { Accept: 'text/plain', Authorization: 'Bearer hunter2' } }
    const options = { retry() {}, _init: [{ headers: config.headers }] }
    const request = get(url, { headers: config.headers })
    const [response] = await once(request, 'response')
    const { cause } = cross(Object.assign(new Error('Status 404'), { config, request, response, options }))
    expect(cause).toMatchObject({ request: { method: 'GET', path: '/notes/1' }, response: { statusCode: 404 } })
    expect(cause.config).toEqual({ url, headers: { Accept: 'text/plain' } })
    expect(JSON.stringify(cause)).not.toMatch(/hunter2|"socket"/)
  })

  test("tells the status of fetch's Response", async () => {
    const response = await fetch(url)
    expect(cross(Object.assign(new Error('Failed'), { response })).cause.response).toEqual({
      status: 404,
      statusText: 'Not Found',
      url,
    })
    expect(cross(response).message).toBe('404 Not Found')
  })

  test('keeps its status beside data that is too large', () => {
    const response = { data: new Array(500).fill(1), status: 500, headers: { etag: 'a' } }
    const { cause } = cross(Object.assign(new Error('x'), { response }), {
      limits: { ...DEFAULT_LIMITS, maxNodes: 400 },
    })
    expect(cause.response).toEqual({ status: 500, headers: { etag: 'a' } })
  })

  test('hides no function in the same object outside the error', () => {
    const client = { close() {} }
    expect(() => pack([Object.assign(new Error('x'), { client }), client])).toThrow('value[1].close is a function')
  })
})

describe("Node's own errors say what failed, also in a packaged app", () => {
  const refused = (address) => Object.assign(new Error(`connect ECONNREFUSED ${address}`), { code: 'ECONNREFUSED' })
  test.each([
    ['fs', () => failureOf(readFile('no such file')), /no such file/, 'ENOENT'],
    [
      'child_process',
      () => failureOf(promisify(execFile)(process.execPath, ['-e', 'process.exit(3)'])),
      /Command failed/,
      3,
    ],
    [
      'an abort',
      () => failureOf(once(new EventEmitter(), 'x', { signal: AbortSignal.abort() })),
      /aborted/,
      'ABORT_ERR',
    ],
    ['a DOMException', () => new DOMException('It timed out', 'TimeoutError'), /timed out/, 23],
    ['fetch', () => new TypeError('fetch failed', { cause: refused('::1:80') }), /fetch failed/, 'ECONNREFUSED'],
    [
      'a connection tried on two addresses',
      () => Object.assign(new AggregateError([refused('::1:80'), refused('127.0.0.1:80')]), { code: 'ECONNREFUSED' }),
      /^connect ECONNREFUSED ::1:80; connect ECONNREFUSED 127/,
      'ECONNREFUSED',
    ],
    ['a plain object', () => ({ code: 'PGRST116', status: 406 }), /^PGRST116 406$/, 'PGRST116'],
  ])('%s', async (_name, make, message, code) => {
    expect(cross(await make(), { redact: true })).toMatchObject({
      message: expect.stringMatching(message),
      cause: { code },
    })
  })
})

describe('a registered error that a handler lets through from its own call', () => {
  test('arrives as its class', () => {
    class Locked extends BusError {}
    registerType(Locked, { id: 'locked' })
    expect(cross(fromCall(cross(new Locked('LOCKED'))))).toBeInstanceOf(Locked)
  })

  test('does so too where the process in between never registered it', () => {
    class Overdrawn extends Error {
      #cents
      constructor(cents) {
        super('Overdrawn')
        this.#cents = cents
      }
      get cents() {
        return this.#cents
      }
    }
    const options = { id: 'overdrawn', encode: ({ cents }) => cents, decode: (cents) => new Overdrawn(cents) }
    registerType(Overdrawn, options)
    const fromWorker = packFailure(new Overdrawn(5), DEFAULT_LIMITS, false)
    realm.typesById.delete('overdrawn')
    const fromMain = packFailure(toFailure(fromCall(unpackFailure(fromWorker))), DEFAULT_LIMITS, false)
    registerType(Overdrawn, options)
    expect(unpackFailure(fromMain).cents).toBe(5)
  })
})
