import { expect, test } from 'vitest'
import { contract, method } from '../../shared/index.js'
import { delivered, startedHost } from '../../test/helpers/started-host.js'
import { createTestHost, mock } from '../../testing/index.js'

const notes = contract('notes', { get: method(), list: method() })
const warningsOf = (host) =>
  delivered().then(() => host.logs.filter(({ level }) => level === 'warn').map(({ text }) => text))

test.each([
  ['ntoes.*', 'nobody serves "ntoes". Did you mean "notes.*"?'],
  ['note.get', 'nobody serves "note". Did you mean "notes.get"?'],
  ['notes.gte', '"notes" has no such member. Did you mean "notes.get"?'],
  ['Notes.Get', '"Notes" has no such member. Did you mean "notes.get"?'],
  ['ligths:80', 'nobody has bound that address. Did you mean "lights:80"?'],
])('%s is warned of once, in a window, an update and a worker', async (name, problem) => {
  const host = await startedHost([mock(notes)])
  await host.bind('lights', 80, () => {})
  host.connect({ name: 'first', call: [name] }).reload()
  await delivered()
  await host.connect({ name: 'second' }).update({ call: [name] })
  await host.spawn((serve) => serve(), { name: 'third', grant: { call: [name] } }).ready
  expect(await warningsOf(host)).toEqual(
    ['first', 'second', 'third'].map((peer) => `The grant of "${peer}" lists "${name}", but ${problem}`),
  )
})

test('names that are right, or may be of a service that is still to come, get no warning', async () => {
  const host = await startedHost([mock(notes), mock(contract('api', {})), { namespace: 'plain', handle() {} }])
  await host.bind('lights', 80, () => {})
  host.connect({
    call: ['*', 'NOTES.get', 'notes.*', 'plain.any', 'later.*', 'ipc.*', 'lights:81', contract('nodes', {})],
  })
  expect(await warningsOf(host)).toEqual([])
})

test('a grant from before the start is checked against what the workers turn out to serve', async () => {
  const host = createTestHost()
  host.register(mock(notes))
  host.connect({ name: 'early', call: ['notes2.get', 'notes2.lsit'] })
  host.spawn((serve) => serve(mock(contract('notes2', notes.$members))))
  await host.start()
  expect(await warningsOf(host)).toEqual([expect.stringContaining('Did you mean "notes2.list"?')])
  await host.stop()
})
