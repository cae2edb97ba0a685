import { describe, expect, test } from 'vitest'
import { DEFAULT_LIMITS } from '../protocol/limits.js'
import { audit, pack } from './pack.js'
import { unpack } from './unpack.js'

const cross = (value) => unpack(structuredClone(pack(value)))

test.each([
  [new Blob([]), 'await blob.arrayBuffer()'],
  [new File([], 'a'), 'pathForFile'],
  [Promise.resolve(), 'Await it'],
  [new URL('file:///a'), 'url.href'],
  [new SharedArrayBuffer(1), 'new Uint8Array(buffer)'],
  [new ReadableStream(), 'a stream'],
])('%s is refused with advice for its type', (value, advice) => {
  expect(() => pack({ value })).toThrow(advice)
  expect(() => pack({ value })).not.toThrow('registerType')
})

describe('bytes', () => {
  const resizable = () => new ArrayBuffer(8, { maxByteLength: 16 })

  test.each([Uint8Array, Float32Array, DataView])('a %o whose buffer has shrunk under it is refused', (View) => {
    const view = new View(resizable(), 4, 1)
    view.buffer.resize(2)
    expect(() => structuredClone(view)).toThrow()
    expect(() => pack({ view })).toThrow('value.view is a view of bytes that its buffer no longer has')
  })

  test('a detached buffer is refused, and so is its view', () => {
    const view = new Uint8Array(4)
    structuredClone(view.buffer, { transfer: [view.buffer] })
    for (const value of [view, view.buffer])
      expect(() => pack(value)).toThrow(expect.objectContaining({ code: 'UNSENDABLE' }))
  })

  test('a resizable buffer arrives with a fixed length, also from a page that wrote its own frame', () => {
    for (const buffer of [cross(resizable()), unpack(audit([resizable(), 0], DEFAULT_LIMITS, 'params'))]) {
      expect([buffer.byteLength, buffer.resizable]).toEqual([8, false])
    }
  })

  test.each([4, 2 ** 21])('a view of %i bytes of shared memory arrives as a copy', (length) => {
    const view = new Uint8Array(new SharedArrayBuffer(length)).fill(7)
    const copy = unpack(pack(view))
    view.fill(0)
    expect([copy.buffer.constructor, copy.length, copy.at(-1)]).toEqual([ArrayBuffer, length, 7])
  })
})
