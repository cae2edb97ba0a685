import { implement } from 'portbus'
import { connect } from 'portbus/renderer'
import { thumbs } from './contracts.js'

if (location.search === '?broken') throw new Error('bad import')
const peer = connect()
const afterwards = {
  throw: () => JSON.parse('{'),
  reject: () => void Promise.reject(new Error('rejected later')),
  close: () => close(),
  exit: () => peer.exit(),
}
await peer.register(
  implement(thumbs, {
    who: () => ({ id: peer.info.id, args: peer.args }),
    spin(_params, call) {
      call.progress(peer.info.id)
      for (;;);
    },
    later: (what) => void setTimeout(afterwards[what]),
  }),
)
