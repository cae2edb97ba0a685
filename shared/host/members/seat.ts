import { forbidden, mayCall, mayServe, servedName } from '../../access/access.js'
import { addressOfEntry, type Grant, rulesOf } from '../../access/grant.js'
import { BusError, quote } from '../../errors/bus-error.js'
import type { Port } from '../../link/port.js'
import { noop, optional } from '../../support/async.js'
import type { Claim } from '../directory/directory.js'
import { refusalOf } from '../directory/resolve.js'
import type { Hub } from '../hub.js'
import type { Member, MemberOptions } from './member.js'
import { Place } from './place.js'

/** A window's place on the bus, and its grant. Pages come and go in it. */
export class Seat {
  readonly place: Place

  /** With `awaited`, calls wait for what the grant lets it serve. */
  constructor(
    private readonly hub: Hub,
    name: string,
    grant: Grant,
    private readonly awaited = true,
  ) {
    this.place = new Place(name, 'window', [rulesOf(grant)])
    hub.addPlace(this.place)
    this.expect(grant)
  }

  admit(port: Port, options: MemberOptions): Member {
    const member = this.hub.admit(this.place, port, options)
    this.expectPage()
    return member
  }

  /** A new page is on its way, and calls may wait for it. */
  expectPage(): void {
    const { directory } = this.hub
    for (const offer of directory.of(this.place)) offer.setUpFailure = undefined
    this.place.failure = undefined
    directory.touch(this.place)
  }

  /** No page will serve until the window loads another. Subscriptions wait for that, and calls don't. */
  losePage(what: string): void {
    const message = `The window ${quote(this.place.name)} ${what}.`
    this.hub.setFailure(this.place, new BusError('PEER_GONE', message, { data: { mayReturn: true } }))
  }

  /** The next page's hello can come before this one's close, and must find the names free. */
  supersede(page: Member): void {
    for (const member of [page, ...page.webWorkers]) {
      member.retired = true
      for (const claim of [...member.claims.values()]) this.hub.directory.release(claim)
    }
  }

  /** Throws at once for a malformed grant. */
  update(grant: Grant): Promise<void> {
    const { place, hub } = this
    const before = new Map([...place.members].map((member) => [member, member.access]))
    place.access = [rulesOf(grant)]
    const applied: Promise<unknown>[] = []
    for (const [member, earlier] of before) {
      const { access, info } = member
      const touched = hub.directory.addresses.filter((address) => mayCall(earlier, address) || mayCall(access, address))
      hub.core.server.regrant(member.link, access)
      member.tell(
        'directory',
        touched.map((address) => hub.directory.entryFor(member, address)),
      )
      for (const server of member.servers) applied.push(server.ask('regrant', { peer: info.id, access }))
      for (const { queue } of hub.places.values()) queue?.recheck(member, (...call) => refusalOf(hub, member, ...call))
      for (const claim of [...member.claims.values()]) if (!mayServe(access, claim.offer.address)) this.revoke(claim)
    }
    for (const offer of hub.directory.of(place))
      if (!mayServe(place.access, offer.address)) hub.directory.unexpect(offer)
    this.expect(grant)
    hub.changed()
    return this.confirm(applied)
  }

  /** Ends every connection with `reason`, and frees the name. */
  close(reason: BusError): Promise<void> {
    this.hub.removePlace(this.place)
    return this.expel([...this.place.members], reason)
  }

  expel(members: Member[], reason: BusError): Promise<void> {
    const servers = new Set(
      members.flatMap((member) => [member, ...member.webWorkers]).flatMap((member) => [...member.servers]),
    )
    for (const { link } of members) link.close(reason)
    // Each was just told to evict the page, and answers in order.
    return this.confirm([...servers].map((server) => server.ask('ping', undefined)))
  }

  private expect({ serve = [] }: Grant): void {
    if (!this.awaited) return
    for (const entry of serve) {
      this.hub.directory.expect(this.place, addressOfEntry(entry), typeof entry === 'string' ? undefined : entry)
    }
  }

  private revoke(claim: Claim): void {
    const { member, offer } = claim
    const { address } = offer
    const { code, message } = forbidden(member.info, 'serve', servedName(address))
    this.hub.directory.release(claim)
    for (const caller of [this.hub.main, ...member.callers])
      caller.tell('evict', { peer: member.info.id, address, code, message })
    member.tell('stop', { address, drainMs: 0 })
  }

  /** A serving end that has gone has nothing left to apply. */
  private confirm(answers: Promise<unknown>[]): Promise<void> {
    if (answers.length === 0) return Promise.resolve()
    const { clock, limits } = this.hub.core
    const confirmed = clock.within(limits.timeoutMs, Promise.all(answers.map((answer) => answer.catch(noop))))
    return optional(
      confirmed.then((inTime) => {
        if (inTime) return
        const problem = `A peer that serves ${quote(this.place.name)} is not answering`
        throw new BusError('TIMEOUT', `${problem}. It will apply the change when it runs again.`)
      }),
    )
  }
}
