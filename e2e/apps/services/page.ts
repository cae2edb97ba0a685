import { connect } from 'portbus/renderer'
import { file, storage, system, window as windowContract } from 'portbus/services'

const peer = connect()
const bus = {
  peer,
  system: peer.use(system),
  storage: peer.use(storage),
  file: peer.use(file),
  window: peer.use(windowContract),
}

export type Bus = typeof bus
Object.assign(globalThis, { bus })
