import { implement } from 'portbus'
import { connect } from 'portbus/renderer'
import { askBoth, probe } from './contracts.js'

await connect().register(implement(probe, { ask: () => askBoth(connect()) }))
