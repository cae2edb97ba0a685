import { serve } from 'portbus/utility'
import { bankService, lookService } from './services.js'

const peer = serve()
await peer.register(peer.args === 'look' ? lookService : bankService)
