import { implement } from 'portbus'
import { connect } from 'portbus/renderer'
import { inWebWorker } from './contracts.js'

// A worker may connect long after its page has adopted it.
if (location.search === '?late')
  await new Promise((resolve) => addEventListener('message', ({ data }) => data === 'go' && resolve(data)))
const peer = connect()
const service = implement(inWebWorker, {
  relay: (name) => peer.invoke(name).catch((error) => error.code),
  *ticks() {
    for (let tick = 0; ; tick++) yield tick
  },
})
peer.register(service).then(
  () => postMessage('serving'),
  (error) => postMessage(error.code),
)
postMessage('connecting')
