import { BusError } from 'portbus'
import { connect } from 'portbus/renderer'
import { far, inWindow, near, probeService } from '../../../test/faults/probe.js'
import { errands } from './errands.js'

// Loading this file again, under another query, is a second copy of the client or a hot reload.

const peer = connect()
const ignore = () => {}

const copy = {
  peer,
  BusError,
  inWindow,
  near: peer.use(near),
  far: peer.use(far),
  errands: peer.use(errands),
  serve: () => peer.register(probeService(inWindow)).then(ignore),

  /** Leaves a call, a stream, a channel and two subscriptions open, with main and with the worker. */
  async openEverything() {
    await Promise.all(
      [copy.near, copy.far].flatMap((api) => {
        api.hold(1).catch(ignore)
        const topic = peer.subscribe('news', ignore)
        return [api.ticks().next(), api.sink().next(), api.changed.subscribe(ignore).ready, topic.ready]
      }),
    )
  },
}

declare global {
  /** The first copy. */
  var bus: Bus
  var copies: Bus[]
  // biome-ignore lint/suspicious/noExplicitAny: a test keeps here whatever it needs between two evaluates
  var kept: Record<string, any>
}
type Bus = typeof copy

globalThis.bus ??= copy
globalThis.kept ??= {}
globalThis.copies = [...(globalThis.copies ?? []), copy]
