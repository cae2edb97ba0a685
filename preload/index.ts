import './check-process.js'

export { exposeBridge } from './bridge.js'
export { connect } from './connect.js'
export { ipcRenderer } from './ipc-renderer.js'
