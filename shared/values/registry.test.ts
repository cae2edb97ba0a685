import { expect, test } from 'vitest'
import { pack } from './pack.js'
import { registerType } from './registry.js'
import { unpack } from './unpack.js'

const cross = (value) => unpack(structuredClone(pack(value)))

class Money {
  #cents
  constructor(cents) {
    this.#cents = cents
  }
  get cents() {
    return this.#cents
  }
}
registerType(Money, { id: 'money', encode: (money) => money.cents, decode: (cents) => new Money(cents) })

class Folder {
  children = []
}
registerType(Folder, { id: 'folder' })

class Person {
  constructor(friends) {
    this.friends = friends
  }
}
registerType(Person, { id: 'person', encode: ({ friends }) => friends, decode: (friends) => new Person(friends) })

class Overdrawn extends Error {
  constructor(by) {
    super('Overdrawn')
    this.by = by
  }
}
registerType(Overdrawn, { id: 'overdrawn' })

test('encode and decode carry private state, once for each instance', () => {
  const money = new Money(5)
  const copy = cross({ money, byMoney: new Map([[money, new Set([money])]]) })
  expect(copy.money.cents).toBe(5)
  expect(copy.byMoney.get(copy.money).has(copy.money)).toBe(true)
})

test('without them, an instance is rebuilt from its fields, cycles included', () => {
  const folder = new Folder()
  folder.children.push(folder, new Money(1))
  const copy = cross(folder)
  expect(copy).toBeInstanceOf(Folder)
  expect(copy.children[0]).toBe(copy)
  expect(copy.children[1]).toBeInstanceOf(Money)
})

test('a cycle through decode ends at the real instance', () => {
  const ada = new Person([])
  ada.friends.push(new Person([ada]))
  const copy = cross(ada)
  expect(copy.friends[0]).toBeInstanceOf(Person)
  expect(copy.friends[0].friends[0]).toBe(copy)
})

test('a subclass crosses as its nearest registered ancestor', () => {
  expect(Object.getPrototypeOf(cross(new (class extends Folder {})()))).toBe(Folder.prototype)
})

test('an error class keeps its class, message, stack and fields', () => {
  const error = new Overdrawn(new Money(3))
  const copy = cross(error)
  expect(copy).toBeInstanceOf(Overdrawn)
  expect([copy.message, copy.stack, copy.by.cents]).toEqual(['Overdrawn', error.stack, 3])
})

test('a type that the receiver lacks is refused, and an error of one arrives plain', () => {
  const unknownHere = (value) => {
    const packed = pack(value)
    packed[0].type = 'elsewhere'
    return unpack(packed)
  }
  expect(() => unknownHere(new Folder())).toThrow('"elsewhere" is unknown here. Call registerType on both ends')
  expect(unknownHere(new Overdrawn(1))).toMatchObject({ message: 'Overdrawn', by: 1 })
})

test('a decode that throws is UNSENDABLE', () => {
  class Fragile {}
  registerType(Fragile, { id: 'fragile', encode: () => '{', decode: JSON.parse })
  expect(() => cross(new Fragile())).toThrow(expect.objectContaining({ code: 'UNSENDABLE' }))
})

test("an id can be registered again by a hot reload, and can't be taken by another class", () => {
  const [first, second] = [0, 1].map(() => class Reloaded {})
  registerType(first, { id: 'reloaded' })
  registerType(second, { id: 'reloaded' })
  expect(cross(new first())).toBeInstanceOf(second)
  expect(() => registerType(class Other {}, { id: 'money' })).toThrow('"money" belongs to Money')
})

test('bad registrations say what is missing', () => {
  expect(() => registerType(Folder, { id: 'x', encode: () => 1 })).toThrow('both functions or neither')
  expect(() => registerType(Folder)).toThrow('registerType takes a class')
  expect(() => registerType(class Tags extends Set {}, { id: 'tags' })).toThrow('Tags extends Set')
})
