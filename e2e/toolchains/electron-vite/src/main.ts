import { join } from 'node:path'
import { start } from './start.js'
import worker from './worker.js?modulePath'

void start({
  worker,
  preload: join(import.meta.dirname, '../preload/preload.cjs'),
  page: process.env.ELECTRON_RENDERER_URL ?? join(import.meta.dirname, '../renderer/index.html'),
})
