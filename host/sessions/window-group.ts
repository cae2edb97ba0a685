import { markHandled, noop } from '../../shared/base/async.js'
import { BusError, quote } from '../../shared/base/bus-error.js'
import { forbidden, mayCall, mayServe, servedName } from '../../shared/contract/access.js'
import { addressOfEntry, type Grant, rulesOf } from '../../shared/contract/grant.js'
import type { Environment } from '../../shared/protocol/environment.js'
import type { Limits } from '../../shared/protocol/limits.js'
import type { Port } from '../../shared/protocol/port.js'
import { copyContext } from '../../shared/rpc/context/cell.js'
import type { Directory } from '../directory/directory.js'
import { refusalOf } from '../directory/resolve.js'
import { checkLimits } from '../state/limits.js'
import { PeerGroup, type PeerSession, type ServiceInstance, type SessionOptions } from '../state/records.js'
import { contextFieldsOf, restampAt } from './contexts.js'
import { spelledOut } from './grant-typos.js'
import type { Sessions } from './sessions.js'

export interface WindowGroupDeps {
  readonly env: Environment
  readonly directory: Directory
  readonly sessions: Sessions
}

export interface WindowOptions extends Grant {
  /** Who is using the window. Services get it as `call.context`, and the page can neither read nor change it. */
  readonly context?: unknown
  /** Limits for this window, in place of the host's. */
  readonly limits?: Partial<Limits>
}

/** An attached window's name, grant and context. Pages come and go in it, each as a session. */
export class WindowGroup {
  readonly group: PeerGroup

  /** With `awaited`, calls wait for what the grant lets it serve. */
  constructor(
    private readonly deps: WindowGroupDeps,
    name: string,
    grant: WindowOptions,
    private readonly awaited = true,
  ) {
    this.group = new PeerGroup(name, 'window', [rulesOf(grant)])
    this.group.uncheckedNames = spelledOut(grant)
    this.group.limits = checkLimits(grant.limits)
    this.group.context = copyContext(grant.context, deps.env.limits)
    this.group.contextFields = contextFieldsOf(grant)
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
    const [rules, contextFields] = [rulesOf(grant), contextFieldsOf(grant)]
    const hadFields = group.contextFields.size > 0
    group.access = [rules]
    group.uncheckedNames = spelledOut(grant)
    group.contextFields = contextFields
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
      // What a serving page may see of a context depends on both grants.
      for (const server of session.servers) {
        if (server.group.contextFields.size > 0) applied.push(restampAt(server, session))
      }
      if (hadFields || contextFields.size > 0) {
        for (const caller of [session, ...session.callers]) applied.push(restampAt(session, caller))
      }
      for (const { pool } of [...sessions.groups.values()].flatMap(({ supervisors }) => supervisors))
        pool?.recheck(session, (...call) => refusalOf(directory, session, ...call))
      for (const instance of [...session.instances.values()])
        if (!mayServe(access, instance.entry.address)) this.revoke(instance)
    }
    for (const entry of directory.of(group)) if (!mayServe(group.access, entry.address)) directory.unexpect(entry)
    this.expect(grant)
    void Promise.allSettled(applied).then(() => {
      for (const session of before.keys()) session.tell('grantChanged', undefined)
    })
    return this.confirm(applied)
  }

  /** Throws at once for a context that can't cross. */
  setContext(context: unknown): Promise<void> {
    const { group } = this
    const { env, sessions } = this.deps
    group.context = copyContext(context, env.limits)
    const pages = [...group.sessions]
    const applied = pages.flatMap((page) => {
      const servers = [sessions.main, ...page.servers].map((server) => restampAt(server, page).catch(noop))
      // A page's calls to itself are its own affair, so a frozen page holds nothing up.
      const own = env.clock.within(env.limits.stallMs, restampAt(page, page).catch(noop))
      // Its mirrors drop what no owner is there to take back. A page that didn't answer the first time isn't waited for.
      return Promise.all([own, ...servers]).then(async ([answers]) => {
        if (answers) await env.clock.within(env.limits.stallMs, page.ask('contextChanged', undefined))
        else page.tell('contextChanged', undefined)
      })
    })
    return this.confirm(applied)
  }

  detach(): Promise<void> {
    return this.close(new BusError('FORBIDDEN', `The window ${quote(this.group.name)} was detached from the bus.`))
  }

  /** Ends every connection with `reason`, and frees the name. */
  close(reason: BusError): Promise<void> {
    this.deps.sessions.removeGroup(this.group)
    // A window's closing is what its proxy is there to outlast.
    const outlasts = ({ options }: PeerSession): boolean => options.isProxy === true && reason.code === 'PEER_GONE'
    return this.expel(
      [...this.group.sessions].filter((session) => !outlasts(session)),
      reason,
    )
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

/** Throws for a grant that a window can't have. */
export function checkGrant(grant: Grant): void {
  rulesOf(grant)
  contextFieldsOf(grant)
}
