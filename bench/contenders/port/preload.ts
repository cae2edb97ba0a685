import { ipcRenderer } from 'electron'

// Passes a page's port on to main. oRPC, Comlink and birpc get theirs this way too.
window.addEventListener('message', ({ source, data, ports }) => {
  if (source === window && typeof data === 'string') ipcRenderer.postMessage(`port:${data}`, null, [...ports])
})
