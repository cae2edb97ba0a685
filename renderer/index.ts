import type { Bridge } from '../shared/peer/page/bridge.js'

export type { WorkerExit, WorkerHandle, WorkerState, WorkerStats } from '../shared/features/pool/handle.js'
export type { QueuedCall, QueueOptions, RestartOptions, SupervisionOptions } from '../shared/features/pool/options.js'
export type { Adoption } from '../shared/peer/page/adoption.js'
export type { Bridge, Envelope, EnvelopeReply } from '../shared/peer/page/bridge.js'
export type { PagePeer } from '../shared/peer/page/page-peer.js'
export { connect } from './connect.js'

declare global {
  interface Window {
    readonly portbus: Bridge<File>
  }
}
