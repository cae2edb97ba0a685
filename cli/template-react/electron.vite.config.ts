import react from '@vitejs/plugin-react'
import { defineConfig } from 'electron-vite'
import { swapWorkers } from 'portbus/vite'

export default defineConfig({
  // In development, saving a worker swaps it without restarting the app.
  main: { plugins: [swapWorkers()], build: { sourcemap: true } },
  // A sandboxed preload is one CommonJS file that requires nothing but Electron.
  preload: { build: { externalizeDeps: false, rollupOptions: { output: { format: 'cjs' } } } },
  renderer: { plugins: [react()] },
})
