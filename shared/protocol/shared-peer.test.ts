import { afterEach, expect, test, vi } from 'vitest'
import { connect } from '../../renderer/connect.js'
import { realm } from '../base/realm.js'
import { PROTOCOL_VERSION } from './frames.js'

afterEach(() => void Object.assign(realm, { peer: undefined, peerVersion: undefined }))

test('a second copy of the same version gets the same peer', async () => {
  const peer = connect()
  vi.resetModules()
  const copy = await import('../../renderer/connect.js')
  expect(copy.connect).not.toBe(connect)
  expect(copy.connect()).toBe(peer)
})

test.each([
  ['an older one, which left no version', undefined, 1],
  ['a newer one', PROTOCOL_VERSION + 1, PROTOCOL_VERSION + 1],
])('a peer that was made by %s is refused in words, and left alone', (_name, peerVersion, shown) => {
  const peer = {}
  Object.assign(realm, { peer, peerVersion })
  expect(connect).toThrow(`This copy speaks protocol ${PROTOCOL_VERSION}, and the one that connected ${shown}.`)
  expect(connect).toThrow('with one version of Portbus')
  expect(realm.peer).toBe(peer)
})
