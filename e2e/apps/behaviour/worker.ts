import { serve } from 'portbus/utility'
import { becomeSite } from '../../behaviour/participants.js'

const uncaught: string[] = []
process.on('unhandledRejection', (reason) => uncaught.push(String(reason)))

const peer = serve()
await becomeSite(peer, peer.args[0], uncaught)
