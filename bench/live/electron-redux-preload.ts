import { preload } from 'electron-redux/preload'

// The import exposes the bridge by itself, and this reference keeps the bundler from dropping it.
Object.assign(globalThis, { preload })
