import type {} from 'electron'
import { outcomesOf } from './attempts.js'

const outcomes = await outcomesOf({
  main: () => import('portbus/main'),
  preload: () => import('portbus/preload'),
  renderer: async () => (await import('portbus/renderer')).connect(),
})
process.parentPort.postMessage(outcomes)
