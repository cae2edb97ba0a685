export { swapWorkers } from './swap-workers.js'
