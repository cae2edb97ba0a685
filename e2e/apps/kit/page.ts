import { connect } from 'portbus/renderer'
import { places } from './contracts.js'
import { placeService } from './service.js'

const peer = connect()
const clients = Object.fromEntries(Object.entries(places).map(([name, place]) => [name, peer.use(place)]))
Object.assign(window, { clients })
document.title = location.search.slice(1).replace('name=', '')

if (document.title === 'helper') {
  void peer.register(placeService(places.window))
  peer.adopt(new Worker('web-worker.js', { type: 'module' }), { serve: [places.webWorker], subscribe: ['held.**'] })
} else {
  // As an app does that mounts its views once it has its settings.
  void peer
    .invoke('plain.settings')
    .then(() => peer.invoke('inWorker.echo'))
    .then(() => peer.subscribe('held.by.page', () => {}))
}
