import type { Link } from '../../protocol/link.js'
import type { RequestRoute } from './request.js'

/** The route of a request whose link is known: a control operation, a publish, or one leg of a subscription. */
export function fixedRoute(link: Link): RequestRoute {
  return {
    advance(request) {
      if (link.closed || request.stale) request.fail(link.closed ?? link.gone(`no longer serves ${request.label}`))
      else request.sendOn(link)
    },
  }
}
