import type { Bridge } from '../shared/page/bridge.js'

export type { Adoption } from '../shared/page/adoption.js'
export type { Bridge, Envelope, EnvelopeReply } from '../shared/page/bridge.js'
export type { PagePeer } from '../shared/page/page-peer.js'
export { connect } from './connect.js'

declare global {
  interface Window {
    readonly portbus: Bridge<File>
  }
}
