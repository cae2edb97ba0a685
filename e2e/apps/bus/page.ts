import { implement } from 'portbus'
import { connect } from 'portbus/renderer'
import { editor, feed, feedService } from './services.js'

const peer = connect()
const serves = new URLSearchParams(location.search).get('serves')
if (serves === 'editor') peer.register(implement(editor, { title: () => `Title of ${peer.info.name}` }))
if (serves === 'feed') peer.register(feedService)
Object.assign(globalThis, { peer, editor, api: peer.use(feed) })
