import { contextBridge, ipcRenderer } from 'electron'
import { exposeBridge } from 'portbus/preload'

exposeBridge()
contextBridge.exposeInMainWorld('oldInvoke', (channel: string, ...args: unknown[]) =>
  ipcRenderer.invoke(channel, ...args),
)
