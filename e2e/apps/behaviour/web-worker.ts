import { connect } from 'portbus/renderer'
import { becomeSite } from '../../behaviour/participants.js'

await becomeSite(connect(), 'web-pool')
