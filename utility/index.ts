export type { WorkerPeer } from '../shared/worker/worker-peer.js'
export { serve } from './serve.js'
