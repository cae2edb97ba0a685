import { ipcRenderer } from 'electron'
import { exposeBridge } from 'portbus/preload'

// The preload of a later protocol.
const post = ipcRenderer.postMessage.bind(ipcRenderer)
ipcRenderer.postMessage = (channel, hello, ports) => post(channel, { ...hello, version: hello.version + 1 }, ports)
exposeBridge()
