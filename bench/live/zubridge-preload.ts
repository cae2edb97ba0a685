import { preloadBridge } from '@zubridge/electron/preload'
import { contextBridge } from 'electron'

contextBridge.exposeInMainWorld('zubridge', preloadBridge().handlers)
