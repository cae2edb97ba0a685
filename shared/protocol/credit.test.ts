import fc from 'fast-check'
import { expect, test } from 'vitest'
import { ProtocolError } from '../base/bus-error.js'
import { Credit, ReceiveWindow } from './credit.js'

const window = () => ({ items: 4, bytes: 100 })

test('a writer stops at the window, in items or in bytes, and one item may exceed it', () => {
  const sentOf = (bytes) => {
    const credit = new Credit(window)
    let sent = 0
    for (; credit.available; sent++) credit.spend(bytes)
    return sent
  }
  expect([sentOf(1), sentOf(50), sentOf(5000)]).toEqual([4, 2, 1])
})

test('a refund of more than was spent buys nothing extra', () => {
  const credit = new Credit(window)
  credit.refund(1000, 1000)
  for (let sent = 0; sent < 4; sent++) credit.spend(1)
  expect(credit.available).toBe(false)
})

test('a reader returns credit half a window at a time, and refuses items past it', () => {
  const refunds = []
  const intake = new ReceiveWindow(window, (...refund) => refunds.push(refund))
  for (let item = 0; item < 4; item++) intake.arrived(3)
  expect(() => intake.arrived(3)).toThrow(ProtocolError)
  for (let item = 0; item < 3; item++) intake.taken(3)
  expect(refunds).toEqual([[2, 6]])
})

test('a writer is never left waiting once the reader has taken everything', () => {
  fc.assert(
    fc.property(fc.array(fc.integer({ min: 1, max: 300 }), { maxLength: 60 }), (sizes) => {
      const credit = new Credit(window)
      const intake = new ReceiveWindow(window, (items, bytes) => credit.refund(items, bytes))
      const unread = []
      for (const size of sizes) {
        while (!credit.available && unread.length > 0) intake.taken(unread.shift())
        expect(credit.available).toBe(true)
        credit.spend(size)
        intake.arrived(size)
        unread.push(size)
      }
    }),
    { seed: 1 },
  )
})
