import { connect } from 'portbus/renderer'
import { places } from './contracts.js'
import { placeService } from './service.js'

await connect().register(placeService(places.webWorker))
