import { describe, expect, test, vi } from 'vitest'
import { BusError } from '../base/bus-error.js'
import { DEFAULT_LIMITS } from '../protocol/limits.js'
import { fromCall, packFailure, toFailure, unpackFailure } from './failure.js'
import { registerType } from './registry.js'

const cross = (thrown, redact = false) =>
  unpackFailure(structuredClone(packFailure(toFailure(thrown), DEFAULT_LIMITS, redact)))

describe('BusError', () => {
  test('is an Error with a code, data and a cause', () => {
    const error = new BusError('GONE', 'It is gone.', { data: 0, cause: 'why' })
    expect(error).toBeInstanceOf(Error)
    expect(error).toMatchObject({ name: 'BusError', code: 'GONE', message: 'It is gone.', data: 0, cause: 'why' })
    expect(new BusError('GONE').message).toBe('GONE')
  })

  test('instanceof holds across copies of the library, and stays exact for subclasses', async () => {
    vi.resetModules()
    const other = await import('../base/bus-error.js')
    class Special extends BusError {}
    expect(other.BusError).not.toBe(BusError)
    expect(new other.BusError('X')).toBeInstanceOf(BusError)
    expect(new Special('X')).toBeInstanceOf(BusError)
    expect(new BusError('X')).not.toBeInstanceOf(Special)
    expect(Object.assign(new Error(), { code: 'X' })).not.toBeInstanceOf(BusError)
  })
})

describe("a handler's throw", () => {
  test('is passed on if it is coded or registered', () => {
    class Mine extends Error {}
    registerType(Mine, { id: 'mine' })
    for (const error of [new BusError('X'), new Mine()]) expect(toFailure(error)).toBe(error)
  })

  test.each([0, '', false, null, undefined, Symbol('s'), Object.create(null)])('of %o still fails', (thrown) => {
    expect(cross(thrown)).toMatchObject({ code: 'INTERNAL_ERROR', message: expect.stringMatching(/./) })
  })

  test('that came from its own call is INTERNAL_ERROR, unless the method declares the code', () => {
    const nested = fromCall(new BusError('NOT_FOUND'))
    expect(toFailure(nested, { OTHER: {} })).toMatchObject({ code: 'INTERNAL_ERROR', cause: nested })
    expect(toFailure(nested, { NOT_FOUND: {} })).toBe(nested)
    expect(toFailure(fromCall(new BusError('toString')), {}).code).toBe('INTERNAL_ERROR')
  })

  test("redacted, gives its cause's name and code only", () => {
    const failure = cross(Object.assign(new TypeError('no file'), { code: 'ENOENT', path: '/secret' }), true)
    expect(failure.cause).toStrictEqual({ name: 'TypeError', code: 'ENOENT' })
    expect(failure.stack).toBe('BusError: no file')
  })

  test("whose data can't cross says so, and keeps the message", () => {
    const failure = cross(new BusError('X', 'The original.', { data: () => {} }))
    expect(failure.code).toBe('UNSENDABLE')
    expect(failure.message).toMatch(/error\.data is a function.*The original\./)
  })
})

test('a failure that is no error arrives as one', () => {
  expect(unpackFailure('text')).toMatchObject({ code: 'INTERNAL_ERROR', message: 'text' })
})
