import { connect } from 'portbus/renderer'
import { account, demo, reports, tasks } from '../shared/contracts.js'

const peer = connect()

// A client is the same whether its service runs in main or in a worker.
export const api = {
  account: peer.use(account),
  tasks: peer.use(tasks),
  reports: peer.use(reports),
  demo: peer.use(demo),
}
