import { markHandled, noop } from '../../shared/base/async.js'
import { BusError, quote } from '../../shared/base/bus-error.js'
import { forbidden, mayCall, mayServe, servedName } from '../../shared/contract/access.js'
import { addressOfEntry, type Grant, rulesOf } from '../../shared/contract/grant.js'
import type { Environment } from '../../shared/protocol/environment.js'
import type { Port } from '../../shared/protocol/port.js'
import type { Directory } from '../directory/directory.js'
import { refusalOf } from '../directory/resolve.js'
import { PeerGroup, type PeerSession, type ServiceInstance, type SessionOptions } from '../state/records.js'
import type { Sessions } from './sessions.js'

export interface WindowGroupDeps {
  readonly env: Environment
  readonly directory: Directory
  readonly sessions: Sessions
}

/** An attached window's name and grant. Pages come and go in it, each as a session. */
export class WindowGroup {
  readonly group: PeerGroup

  /** With `awaited`, calls wait for what the grant lets it serve. */
  constructor(
    private readonly deps: WindowGroupDeps,
    name: string,
    grant: Grant,
    private readonly awaited = true,
  ) {
    this.group = new PeerGroup(name, 'window', [rulesOf(grant)])
    deps.sessions.addGroup(this.group)
    this.expect(grant)
  }

  admit(port: Port, options: SessionOptions): PeerSession {
    const session = this.deps.sessions.admit(this.group, port, options)
    this.expectPage()
    return session
  }

  /** A new page is on its way, and calls may wait for it. */
  expectPage(): void {
    const { directory } = this.deps
    for (const entry of directory.of(this.group)) entry.setUpFailure = undefined
    this.group.failure = undefined
    directory.touch(this.group)
  }

  /** No page will serve until the window loads another. Subscriptions wait for that, and calls don't. */
  losePage(what: string): void {
    const message = `The window ${quote(this.group.name)} ${what}.`
    this.deps.sessions.setFailure(this.group, new BusError('PEER_GONE', message, { data: { mayReturn: true } }))
  }

  /** The next page's hello can come before this one's close, and must find the names free. */
  supersede(page: PeerSession): void {
    for (const session of [page, ...page.webWorkers]) {
      session.retired = true
      for (const instance of [...session.instances.values()]) this.deps.directory.release(instance)
    }
  }

  /** Throws at once for a malformed grant. */
  update(grant: Grant): Promise<void> {
    const { group } = this
    const { directory, sessions } = this.deps
    const before = new Map([...group.sessions].map((session) => [session, session.access]))
    group.access = [rulesOf(grant)]
    const applied: Promise<unknown>[] = []
    for (const [session, earlier] of before) {
      const { access, info } = session
      const touched = directory.addresses.filter((address) => mayCall(earlier, address) || mayCall(access, address))
      sessions.applyAccess(session)
      session.tell(
        'directory',
        touched.map((address) => directory.viewOf(session, address)),
      )
      for (const server of session.servers) applied.push(server.ask('regrant', { peer: info.id, access }))
      for (const { supervisor } of sessions.groups.values())
        supervisor?.pool?.recheck(session, (...call) => refusalOf(directory, session, ...call))
      for (const instance of [...session.instances.values()])
        if (!mayServe(access, instance.entry.address)) this.revoke(instance)
    }
    for (const entry of directory.of(group)) if (!mayServe(group.access, entry.address)) directory.unexpect(entry)
    this.expect(grant)
    return this.confirm(applied)
  }

  /** Ends every connection with `reason`, and frees the name. */
  close(reason: BusError): Promise<void> {
    this.deps.sessions.removeGroup(this.group)
    return this.expel([...this.group.sessions], reason)
  }

  expel(members: PeerSession[], reason: BusError): Promise<void> {
    const servers = new Set(
      members.flatMap((session) => [session, ...session.webWorkers]).flatMap((session) => [...session.servers]),
    )
    for (const { link } of members) link.close(reason)
    // Each was just told to evict the page, and answers in order.
    return this.confirm([...servers].map((server) => server.ask('ping', undefined)))
  }

  private expect({ serve = [] }: Grant): void {
    if (!this.awaited) return
    for (const entry of serve) {
      this.deps.directory.expect(this.group, addressOfEntry(entry), typeof entry === 'string' ? undefined : entry)
    }
  }

  private revoke(instance: ServiceInstance): void {
    const { session, entry } = instance
    const { address } = entry
    const { code, message } = forbidden(session.info, 'serve', servedName(address))
    this.deps.directory.release(instance)
    for (const caller of [this.deps.sessions.main, ...session.callers])
      caller.tell('evict', { peer: session.info.id, address, code, message })
    session.tell('stop', { address, drainMs: 0 })
  }

  /** A serving end that has gone has nothing left to apply. */
  private confirm(answers: Promise<unknown>[]): Promise<void> {
    if (answers.length === 0) return Promise.resolve()
    const { clock, limits } = this.deps.env
    const confirmed = clock.within(limits.timeoutMs, Promise.all(answers.map((answer) => answer.catch(noop))))
    return markHandled(
      confirmed.then((inTime) => {
        if (inTime) return
        const problem = `A peer that serves ${quote(this.group.name)} is not answering`
        throw new BusError('TIMEOUT', `${problem}. It will apply the change when it runs again.`)
      }),
    )
  }
}
