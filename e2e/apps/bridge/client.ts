import { connect } from 'portbus/renderer'

Object.assign(globalThis, { connect })
