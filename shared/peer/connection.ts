import { type Deferred, deferred, soon } from '../base/async.js'
import type { BusError } from '../base/bus-error.js'
import { LogBudget, type WriteLog } from '../base/log.js'
import { EVERYTHING } from '../contract/access.js'
import { HOST_CONTROL, PEER_CONTROL } from '../contract/address.js'
import type { Ask, HostOps, Tell } from '../protocol/control.js'
import { MAIN } from '../protocol/identity.js'
import type { Link } from '../protocol/link.js'
import { askOver, controlBinding, tellOver } from '../rpc/control.js'
import type { Core, Uplink } from './core.js'

/** Plugs a port to the host into `link`, now or later, or closes it with the reason why not. */
export type Dial = (link: Link) => void

/** The uplink of every peer but main. */
export class Connection implements Uplink {
  readonly holdsServices = false
  welcomed = false
  private current: Link | undefined
  private welcome: Deferred<void> = deferred()
  private lastReason: BusError | undefined
  private readonly budget: LogBudget
  private unreportedLogs = 0

  /** Without `redials`, the first close is final. */
  constructor(
    private readonly core: Core,
    private readonly dial: Dial,
    private readonly options: { redials?: boolean; onClose?: (reason: BusError, welcomed: boolean) => void } = {},
  ) {
    core.uplink = this
    this.budget = new LogBudget(core.clock)
    core.server.bindings.set(
      PEER_CONTROL,
      controlBinding(core.ops, (link) => link === this.current),
    )
    core.ops.welcome = ({ self, limits, directory }): void => {
      core.limits = limits
      core.loopback.sever(core.loopback.gone('connected again'))
      core.become(self)
      this.welcomed = true
      core.router.links.set(MAIN.id, this.link())
      core.registry.reclaim()
      core.router.update(directory)
      this.welcome.resolve()
    }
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
    const link = this.core.addLink({ remote: MAIN, access: EVERYTHING, onClose: (reason) => this.onClose(reason) })
    this.current = link
    const { lastReason } = this
    if (lastReason) this.welcome = deferred()
    if (lastReason && !this.options.redials) soon(() => link.close(lastReason))
    else this.dial(link)
    return link
  }

  readonly ask: Ask<HostOps> = (name, params) => askOver(this.core, this.link(), HOST_CONTROL, name, params)

  readonly tell: Tell<HostOps> = (name, params) => {
    if (this.current) tellOver(this.current, HOST_CONTROL, name, params)
  }

  readonly writeLog: WriteLog = (level, text, scope) => {
    const { core, current } = this
    if (!current) return console[level](text)
    if (this.budget.take(core.limits.maxLogsPerSecond)) {
      this.tell('log', { level, scope, text: text.slice(0, core.limits.maxLogLength + 1), dropped: 0 })
      // The next thing that this process does may be to block or to crash.
      current.outbox.flushIfOverdue()
      return
    }
    core.dropped.logs++
    if (this.unreportedLogs++ > 0) return
    core.clock.after(1000, () => {
      this.tell('log', { level: 'warn', text: '', dropped: this.unreportedLogs })
      this.unreportedLogs = 0
    })
  }

  private onClose(reason: BusError): void {
    const { welcomed } = this
    this.current = undefined
    this.lastReason = reason
    this.welcomed = false
    this.welcome.reject(reason)
    this.core.tracer?.stop()
    this.core.router.reset(reason)
    this.core.registry.forgetClaims()
    // Without the host, nobody could revoke them.
    for (const link of [...this.core.links]) if (!link.local && link !== this.current) link.close(reason)
    this.options.onClose?.(reason, welcomed)
  }
}
