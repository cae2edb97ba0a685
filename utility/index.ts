export type { WorkerPeer } from '../shared/peer/worker/worker-peer.js'
export { serve } from './serve.js'
