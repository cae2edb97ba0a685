import { connect } from 'portbus/renderer'
import { edition, reports } from './contracts.js'

declare const legacy: { ping(): Promise<string> } | undefined

const peer = connect()
const worker = peer.use(edition)
const load = Math.random()

worker.name.subscribe(async (name) => {
  const channel = typeof legacy === 'undefined' ? undefined : await legacy.ping()
  await peer.use(reports).add({ name, load, channel, stack: await worker.stack(), protocol: location.protocol })
})
