import { ipcRenderer as native } from 'electron'
import { connect, exposeBridge, ipcRenderer } from 'portbus/preload'
import { journal } from './contracts.js'
import { expose } from './expose.js'

exposeBridge()
expose(ipcRenderer)
const typed = connect().use(journal)
Object.assign(globalThis, { typed })

// Before the host has welcomed either peer.
if (location.search.includes('early')) {
  for (let step = 0; step < 12; step++) {
    if (step % 4 < 2) void typed.add(step)
    else ipcRenderer.send('add', step)
  }
  if (location.search.includes('sync')) ipcRenderer.sendSync('add', 12)
}

// A debugger, such as Playwright, makes the preload run in a window's first, empty document.
if (location.protocol !== 'file:') {
  ipcRenderer.send('add', 'before page')
  native.send('ran-before-page')
}
