import { ipcRenderer } from 'electron'
import { expose } from './expose.js'

expose(ipcRenderer)
