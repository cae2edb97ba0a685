import { join } from 'node:path'
import { start } from './start.js'

declare const MAIN_WINDOW_VITE_DEV_SERVER_URL: string | undefined

void start({
  worker: join(__dirname, 'worker.cjs'),
  preload: join(__dirname, 'preload.cjs'),
  page: MAIN_WINDOW_VITE_DEV_SERVER_URL ?? join(__dirname, '../renderer/main_window/index.html'),
})
