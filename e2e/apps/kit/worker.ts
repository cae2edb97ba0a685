import { serve } from 'portbus/utility'
import { places } from './contracts.js'
import { placeService } from './service.js'

const peer = serve<'worker' | 'pool'>()
await peer.register(placeService(places[peer.args]))
