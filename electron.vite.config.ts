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
  preload: {
    build: {
      // A sandboxed preload is one CommonJS file that requires nothing but Electron.
      rolldownOptions: { input: example('preload/index.ts'), output: { format: 'cjs' } },
      externalizeDeps: false,
    },
  },
  renderer: {
    root: example('renderer'),
    plugins: [react()],
    build: {
      rolldownOptions: {
        input: { index: example('renderer/index.html'), follower: example('renderer/follower.html') },
      },
    },
  },
})
