import { resolve } from 'node:path'
import react from '@vitejs/plugin-react'
import { defineConfig } from 'electron-vite'
import { swapWorkers } from 'portbus/vite'

const example = (path: string): string => resolve(import.meta.dirname, 'example', path)

export default defineConfig({
  main: {
    plugins: [swapWorkers()],
    build: {
      sourcemap: true,
      rolldownOptions: { input: example('main/index.ts') },
      // In your own app these are dependencies, which electron-vite leaves unbundled without being told.
      externalizeDeps: { include: ['portbus', 'zod'] },
    },
  },
  // There is no preload to build: the windows use preloadPath().
  renderer: {
    root: example('renderer'),
    plugins: [react()],
    build: { rolldownOptions: { input: example('renderer/index.html') } },
  },
})
