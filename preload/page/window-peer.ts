import { BusError } from '../../shared/base/bus-error.js'
import { timeByTheMillisecond } from '../../shared/base/clock.js'
import { createPageEndpoint, PagePeer } from '../../shared/peer/page/page-peer.js'
import type { Link } from '../../shared/protocol/link.js'
import { OrderedLink } from '../../shared/protocol/ordered-link.js'
import type { Route, RouteEnd } from '../../shared/protocol/route-order.js'
import type { Dialled } from './preload-api.js'

const NO_HOST = 'No Portbus host is running. Call createHost() in the main process, and attach this window to it.'

/** After a page's own `window.close()`, nothing that it sends from `pagehide` arrives. A removed iframe has only that. */
function onUnloading(listener: () => void): () => void {
  const types = ['beforeunload', 'pagehide']
  for (const type of types) addEventListener(type, listener)
  return () => {
    for (const type of types) removeEventListener(type, listener)
  }
}

/** It reads the event that is being handled, since a lasting listener for any of these would slow every page's close. */
export function isUnloading(): boolean {
  const type = window.event?.type
  if (type === undefined || type === 'message') return false
  return (
    type === 'beforeunload' ||
    type === 'pagehide' ||
    type === 'unload' ||
    (type === 'visibilitychange' && document.hidden)
  )
}

/** A document's peer, in the page's world or the preload's. It dials at once, and again when the host wakes it. */
export function createWindowPeer(
  dial: (end: RouteEnd) => Dialled & { readonly port: MessagePort | undefined },
  onWake: (listener: () => void) => void,
): PagePeer {
  const plugIn = (link: Link): void => {
    const join = (end: RouteEnd): Route => {
      const { port, answered, route } = dial(end)
      if (port) link.plug(port)
      void answered.then((hasHost) => hasHost || link.close(new BusError('PEER_GONE', NO_HOST)))
      return route
    }
    peer.endpoint.router.early = new OrderedLink(link, join, true)
  }
  const clock = { time: timeByTheMillisecond(), isHidden: (): boolean => document.hidden }
  const peer = new PagePeer(createPageEndpoint(plugIn, clock, { isNow: isUnloading, listen: onUnloading }))
  onWake(() => void peer.endpoint.uplink.link())
  peer.endpoint.uplink.link()
  return peer
}
