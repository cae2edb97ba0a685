import { connect } from 'portbus/renderer'

connect()
