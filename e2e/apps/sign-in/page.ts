import { connect } from 'portbus/renderer'
import { askBoth, inMain, inWorker, probe } from './contracts.js'

Object.assign(window, { askBoth: () => askBoth(connect()) })
if (window === top) {
  connect().adopt(new Worker('web-worker.js', { type: 'module' }), { call: [inMain, inWorker], serve: [probe] })
  document.body.append(Object.assign(document.createElement('iframe'), { src: 'index.html' }))
}
