import { expect, test } from 'vitest'
import { z } from 'zod'
import { FULL_ACCESS, forbidden, mayCall, mayServe, mayUseTopic } from './access.js'
import { contract, topic } from './contract.js'
import { rulesOf } from './grant.js'

const notes = contract('notes', {})
const accessOf = (...grants) => grants.map(rulesOf)

test('an empty grant allows nothing, and main may do everything', () => {
  const allowed = (access) => [
    mayCall(access, 'notes:0', 'get'),
    mayServe(access, 'notes:0'),
    mayUseTopic(access, 'publish', ['a']),
    mayUseTopic(access, 'subscribe', ['a']),
  ]
  expect(allowed(accessOf({}))).toEqual([false, false, false, false])
  expect(allowed(FULL_ACCESS)).toEqual([true, true, true, true])
})

test.each([
  [[notes], 'notes:0', 'get', true],
  [['notes.*'], 'notes:0', 'get', true],
  [['notes.file:open'], 'notes:0', 'file:open', true],
  [['Notes.get'], 'notes:0', 'get', true],
  [['notes.get'], 'notes:0', 'getAll', false],
  [['notes.get'], 'notes:0', undefined, true],
  [['notes.*', 'notes.get'], 'notes:0', 'put', true],
  [['notes.get', 'notes.*'], 'notes:0', 'put', true],
  [['notes.*'], 'notes2:0', 'get', false],
  [['notes.*'], 'notes:1', undefined, false],
  [['device.type:1'], 'device.type:1', undefined, true],
  [['device.type:1'], 'device.type:2', undefined, false],
  [['device.type'], 'device.type:1', undefined, false],
  [['*'], 'anything:7', undefined, true],
])('call: %j on %s %s is %s', (call, address, method, expected) => {
  expect(mayCall(accessOf({ call }), address, method)).toBe(expected)
})

test('serve takes contracts, namespaces and addresses, and gives no right to call', () => {
  const access = accessOf({ serve: [notes, 'editor', 'Device.type:1'] })
  const served = ['notes:0', 'editor:0', 'device.type:1', 'device.type:2'].map((each) => mayServe(access, each))
  expect(served).toEqual([true, true, true, false])
  expect(mayCall(access, 'notes:0')).toBe(false)
})

test('a subscription must fit inside the grant, and publishing is apart from it', () => {
  const access = accessOf({ subscribe: ['doc.*'], publish: [topic('ui.ready', z.null())] })
  expect(mayUseTopic(access, 'subscribe', ['doc', '*'])).toBe(true)
  expect(mayUseTopic(access, 'subscribe', ['doc', '**'])).toBe(false)
  expect(mayUseTopic(access, 'publish', ['doc', 'saved'])).toBe(false)
  expect(mayUseTopic(access, 'publish', ['ui', 'ready'])).toBe(true)
})

test('two sets of rules allow what both do', () => {
  const access = accessOf({ call: ['notes.get', 'notes.put'] }, { call: ['notes.get', 'files.*'] })
  expect(mayCall(access, 'notes:0', 'get')).toBe(true)
  expect(mayCall(access, 'notes:0', 'put')).toBe(false)
  expect(mayCall(access, 'files:0', 'read')).toBe(false)
})

test.each([
  [null, 'A grant must be an object'],
  [[notes], 'A grant must be an object'],
  [{ call: 'notes.*' }, '`call` must be an array'],
  [{ call: ['notes'] }, 'Write a contract, "namespace.*"'],
  [{ call: ['notes.get*'] }, 'Write a contract, "namespace.*"'],
  [{ call: [undefined] }, 'Expected a contract or a name'],
  [{ call: ['device:70000'] }, 'out of range'],
  [{ subscribe: ['doc.'] }, 'has an empty part'],
])('the grant %j is refused', (grant, cause) => {
  expect(() => rulesOf(grant)).toThrow(cause)
})

test('a refusal says what to grant, and where', () => {
  expect(forbidden({ id: '1', name: 'editor', kind: 'window' }, 'call', 'notes.get')).toMatchObject({
    code: 'FORBIDDEN',
    message: expect.stringMatching(/"editor" may not call.*Add "notes.get" to `call`.*host\.attach/),
    data: { missing: { call: ['notes.get'] } },
  })
})
