import { contextBridge } from 'electron'
import { exposeBridge, ipcRenderer } from 'portbus/preload'

exposeBridge()
contextBridge.exposeInMainWorld('legacy', { ping: () => ipcRenderer.invoke('ping') })
