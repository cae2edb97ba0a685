import { type Deferred, deferred, soon } from '../base/async.js'
import type { BusError } from '../base/bus-error.js'
import { LogBudget, type WriteLog } from '../base/log.js'
import { FULL_ACCESS } from '../contract/access.js'
import { HOST_CONTROL, PEER_CONTROL } from '../contract/address.js'
import type { Control, HostOps, OperationTable, PeerOps, Uplink } from '../protocol/control.js'
import { MAIN } from '../protocol/identity.js'
import type { Link } from '../protocol/link.js'
import { askOver, controlBinding, tellOver } from '../rpc/control.js'
import type { UplinkParts } from './endpoint.js'

/** Plugs a port to the host into `link`, now or later, or closes it with the reason why not. */
export type Dial = (link: Link) => void

export interface ConnectionOptions {
  readonly dial: Dial
  /** Without it, the first close is final. */
  readonly redials?: boolean
  readonly onClose?: () => void
  /** Whether to keep a line out of the log. */
  readonly mutes?: (scope: string | undefined) => boolean
}

/**
 * The uplink of every peer but main.
 *
 *     no link → dialling → welcomed → no link
 *
 * Whatever needs the host asks for `link()`, which dials if there is none. Frames wait in the link until it has its port.
 */
export class Connection implements Uplink {
  readonly holdsServices = false
  welcomed = false
  private current: Link | undefined
  private welcome: Deferred<void> = deferred()
  private lastReason: BusError | undefined
  private budget: LogBudget
  private unreportedLogs = 0

  constructor(
    private readonly parts: UplinkParts,
    private options: ConnectionOptions,
  ) {
    const { env, server, operations } = parts
    this.budget = new LogBudget(env.clock)
    server.bindings.set(
      PEER_CONTROL,
      controlBinding<unknown>(operations as OperationTable<unknown>, (link) => link === this.current),
    )
    operations.add<PeerOps>({
      welcome: (welcome) => {
        this.welcomed = true
        parts.onWelcome(welcome)
        this.welcome.resolve()
      },
    })
  }

  get isConnected(): boolean {
    return this.current !== undefined
  }

  get ready(): Promise<void> {
    this.link()
    return this.welcome.promise
  }

  link(): Link {
    if (this.current) return this.current
    const onClose = (reason: BusError): void => this.onClose(reason)
    const link = this.parts.links.add({ remote: MAIN, access: FULL_ACCESS, carriesCalls: true, onClose })
    this.current = link
    const { lastReason } = this
    if (lastReason) this.welcome = deferred()
    if (lastReason && !this.options.redials) soon(() => link.close(lastReason))
    else this.options.dial(link)
    return link
  }

  /** Makes the next link go to another host. The test host does this to take over an app's peer. */
  redirect(options: ConnectionOptions): void {
    this.options = options
    this.budget = new LogBudget(this.parts.env.clock)
    this.unreportedLogs = 0
  }

  readonly ask: Uplink['ask'] = (name, params) => askOver(this.parts.ledger, this.link(), HOST_CONTROL, name, params)

  readonly tell: Uplink['tell'] = (name, params) => {
    if (this.current) tellOver(this.current, HOST_CONTROL, name, params)
  }

  readonly writeLog: WriteLog = (level, text, scope) => {
    const { current } = this
    const { limits, clock, dropped } = this.parts.env
    const host: Control<HostOps> = this
    if (this.options.mutes?.(scope)) return
    if (!current) return console[level](text)
    if (this.budget.take(limits.maxLogsPerSecond)) {
      host.tell('log', { level, scope, text: text.slice(0, limits.maxLogLength + 1), dropped: 0 })
      // The next thing that this process does may be to block or to crash.
      current.outbox.flushIfOverdue()
      return
    }
    dropped.logs++
    if (this.unreportedLogs++ > 0) return
    clock.after(1000, () => {
      host.tell('log', { level: 'warn', text: '', dropped: this.unreportedLogs })
      this.unreportedLogs = 0
    })
  }

  private onClose(reason: BusError): void {
    this.current = undefined
    this.lastReason = reason
    this.welcomed = false
    this.welcome.reject(reason)
    this.parts.onLost(reason)
    // Without the host, nobody could revoke the direct links.
    for (const link of [...this.parts.links.all]) if (!link.local && link !== this.current) link.close(reason)
    this.options.onClose?.()
  }
}
