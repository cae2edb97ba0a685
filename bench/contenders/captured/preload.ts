import { contextBridge } from 'electron'
import { ipcRenderer } from 'portbus/preload'
import { clientOver } from '../invoke/client.js'

contextBridge.exposeInMainWorld('client', clientOver(ipcRenderer))
