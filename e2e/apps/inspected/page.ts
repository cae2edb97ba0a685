import { connect } from 'portbus/renderer'
import { account, notes, search, spelling } from './contracts.js'

const peer = connect()
const bus = {
  peer,
  notes: peer.use(notes),
  account: peer.use(account),
  search: peer.use(search),
  spelling: peer.use(spelling),
}

export type InPage = typeof globalThis & { bus: typeof bus }
Object.assign(window, { bus })
