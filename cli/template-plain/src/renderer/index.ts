import './configure-zod.js'
import { connect } from 'portbus/renderer'
import { notes, primes } from '../shared/contracts.js'
import { showNotes } from './notes.js'
import { showPrimes } from './primes.js'

const peer = connect()
showNotes(peer.use(notes))
showPrimes(peer.use(primes))
