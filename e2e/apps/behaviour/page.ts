import { connect } from 'portbus/renderer'
import { becomeSite, joinCensus, runnerService, WEB_POOL } from '../../behaviour/participants.js'

const uncaught: string[] = []
addEventListener('error', ({ message }) => uncaught.push(message))
addEventListener('unhandledrejection', ({ reason }) => uncaught.push(String(reason)))

const peer = connect()
if (new URLSearchParams(location.search).get('role') === 'site') {
  await peer.spawn(() => new Worker('web-worker.js', { type: 'module' }), WEB_POOL).ready
  await becomeSite(peer, 'window', uncaught)
} else await Promise.all([joinCensus(peer, uncaught), peer.register(runnerService('page'))])
