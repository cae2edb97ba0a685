import { contextBridge, ipcRenderer } from 'electron'
import { clientOver } from './client.js'

contextBridge.exposeInMainWorld('client', clientOver(ipcRenderer))
