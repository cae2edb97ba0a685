import { expect, test } from 'vitest'
import { addressOf, labelOf, parseMethodName, serviceAddress, splitAddress } from './address.js'

test('a host ignores letter case, and a service is port 0', () => {
  expect(addressOf('Device.Type', 65_535)).toBe('device.type:65535')
  expect(serviceAddress('myNotes')).toBe('mynotes:0')
  expect(splitAddress('device.type:12')).toEqual(['device.type', 12])
})

test.each([-1, 65_536, 1.5, '1', Number.NaN])('the port %o is out of range', (port) => {
  expect(() => addressOf('a', port)).toThrow('out of range')
})

test.each(['', '$host', 'a b', 'a:1', 'a/b', undefined])('%o is neither a host nor a namespace', (name) => {
  expect(() => addressOf(name, 1)).toThrow('is not valid')
  expect(() => serviceAddress(name)).toThrow('is not valid')
})

test("a method's name splits at its first dot", () => {
  expect(parseMethodName('Notes.get.All')).toEqual(['notes:0', 'get.All'])
  expect(() => serviceAddress('a.b')).toThrow('no dots')
})

test.each(['notes', '.get', 'notes.', '$host.claim', 42])("%o is not a method's name", (name) => {
  expect(() => parseMethodName(name)).toThrow('"namespace.method"')
})

test('a label is what a grant would say', () => {
  expect([labelOf('notes:0', 'get'), labelOf('device.type:1', 'get')]).toEqual(['notes.get', 'device.type:1'])
})
