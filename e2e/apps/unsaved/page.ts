import { connect } from 'portbus/renderer'

const peer = connect()
const state = new URLSearchParams(location.search).get('state')

void peer.register({
  namespace: 'editor',
  async handle(method) {
    if (method === 'isDirty') return state !== 'clean'
    if (state === 'failing') throw new Error('The disk is full')
    await peer.invoke('disk.write')
  },
})
