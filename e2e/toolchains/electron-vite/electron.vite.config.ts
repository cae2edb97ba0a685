import { defineConfig } from 'electron-vite'
import { swapWorkers } from 'portbus/vite'

export default defineConfig({
  main: { plugins: [swapWorkers()], build: { rolldownOptions: { input: 'src/main.ts' } } },
  preload: { build: { externalizeDeps: false, lib: { entry: 'src/preload.ts', formats: ['cjs'] } } },
  renderer: { root: '.', build: { rolldownOptions: { input: 'index.html' } } },
})
