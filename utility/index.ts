import './check-process.js'

export type { WorkerPeer } from '../shared/peer/worker/worker-peer.js'
export { serve, serveFunctions } from './serve.js'
