import { implement } from 'portbus'
import { connect } from 'portbus/renderer'
import { inPage, inWebWorker, lab, thumbs } from './contracts.js'

const peer = connect()
void peer.register(implement(inPage, { who: (_params, call) => `${call.peer.kind} ${call.peer.name}` }))

const outcomeOf = (promise: Promise<unknown>) =>
  promise.then(
    () => 'ok',
    (error) => error.code,
  )

const tools = { peer, lab: peer.use(lab), inWebWorker: peer.use(inWebWorker), thumbs: peer.use(thumbs), outcomeOf }
export type Tools = typeof tools
Object.assign(window, tools)
