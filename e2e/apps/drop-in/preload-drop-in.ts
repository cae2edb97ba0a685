import { ipcRenderer } from 'portbus/preload'
import { expose } from './expose.js'

expose(ipcRenderer)
