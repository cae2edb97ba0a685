import { join } from 'node:path'
import { start } from './start.js'

declare const MAIN_WINDOW_WEBPACK_ENTRY: string
declare const MAIN_WINDOW_PRELOAD_WEBPACK_ENTRY: string

void start({
  worker: join(__dirname, 'worker.js'),
  preload: MAIN_WINDOW_PRELOAD_WEBPACK_ENTRY,
  page: MAIN_WINDOW_WEBPACK_ENTRY,
})
