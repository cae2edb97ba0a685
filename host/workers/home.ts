import type { BusError } from '../../shared/base/bus-error.js'
import { forbidden, mayServe, type Rules, servedName } from '../../shared/contract/access.js'
import type { Port } from '../../shared/protocol/port.js'
import type { Directory } from '../directory/directory.js'
import type { Sessions } from '../sessions/sessions.js'
import type { GroupSupervisor, PeerGroup, PeerSession, SessionOptions } from '../state/records.js'
import type { HostStatus } from '../state/status.js'
import type { WorkerPlan } from './api/options.js'

interface HomeDeps {
  readonly directory: Directory
  readonly sessions: Sessions
  readonly status: HostStatus
}

/** Where a worker stands on the bus: under a name of its own, or in the window that spawned it. */
export interface WorkerHome {
  readonly group: PeerGroup
  /** Why the worker serves nothing. */
  readonly failure: BusError | undefined
  /** For messages: what its entry calls to join the bus. */
  readonly entryCall: string
  /** Takes its name and its addresses, or throws if one is another's. */
  enter(serves: WorkerPlan['serves']): void
  admit(port: Port, options: SessionOptions): PeerSession
  setFailure(failure: BusError | undefined): void
}

/** Utility processes are a group of their own. */
export class ProcessHome implements WorkerHome {
  readonly entryCall = 'serve(), from portbus/utility'

  constructor(
    private readonly deps: HomeDeps,
    readonly group: PeerGroup,
  ) {}

  get failure(): BusError | undefined {
    return this.group.failure
  }

  enter(serves: WorkerPlan['serves']): void {
    const { group } = this
    const { directory, sessions } = this.deps
    const learned = directory.of(group).map(({ address }) => address)
    for (const address of [...serves.keys(), ...learned]) directory.checkFree(group, address)
    sessions.addGroup(group)
    for (const [address, contract] of serves) directory.expect(group, address, contract)
  }

  admit(port: Port, options: SessionOptions): PeerSession {
    return this.deps.sessions.admit(this.group, port, options)
  }

  setFailure(failure: BusError | undefined): void {
    this.deps.sessions.setFailure(this.group, failure)
  }
}

/** Web Workers are part of their window's group, so its grant, context and limits are theirs, and change with it. */
export class PageHome implements WorkerHome {
  readonly entryCall = 'connect(), from portbus/renderer'
  readonly group: PeerGroup
  failure: BusError | undefined

  constructor(
    private readonly deps: HomeDeps,
    private readonly supervisor: GroupSupervisor,
    private readonly adopted: { readonly page: PeerSession; readonly name: string; readonly rules: Rules | undefined },
  ) {
    this.group = adopted.page.group
  }

  enter(serves: WorkerPlan['serves']): void {
    const { group, supervisor } = this
    const { directory, status } = this.deps
    const { page } = this.adopted
    status.checkOpen()
    for (const address of serves.keys()) {
      if (!mayServe(page.access, address)) throw forbidden(page.info, 'serve', servedName(address))
      directory.checkFree(group, address)
      directory.checkFreeInWindow(group, address, supervisor)
    }
    for (const address of serves.keys()) directory.assign(group, address, supervisor)
  }

  admit(port: Port, options: SessionOptions): PeerSession {
    const { adopted, supervisor: spawnedBy } = this
    return this.deps.sessions.admit(this.group, port, {
      ...options,
      origin: adopted.page.info.origin,
      adopted,
      spawnedBy,
    })
  }

  setFailure(failure: BusError | undefined): void {
    if (this.failure === failure) return
    this.failure = failure
    this.deps.directory.touch(this.group)
    this.deps.status.changed()
  }
}
