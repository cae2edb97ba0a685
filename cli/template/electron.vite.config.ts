import { defineConfig } from 'electron-vite'

export default defineConfig({
  main: {},
  // A sandboxed preload is one CommonJS file that requires nothing but Electron.
  preload: { build: { externalizeDeps: false, rollupOptions: { output: { format: 'cjs' } } } },
  renderer: {},
})
