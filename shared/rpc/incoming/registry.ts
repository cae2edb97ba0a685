import { checkSignal, noop, onAbort } from '../../base/async.js'
import { BusError, messageOf, quote } from '../../base/bus-error.js'
import type { Log } from '../../base/log.js'
import { servedName } from '../../contract/access.js'
import type { Address } from '../../contract/address.js'
import type { Health } from '../../contract/health.js'
import type { Control, HostOps, Uplink } from '../../protocol/control.js'
import type { Binding } from './server.js'

/** A service or a packet handler, from its claim on an address to its stop. */
export interface Registration extends Binding {
  readonly name: string
  readonly address: Address
  readonly needs: Address[]
  start?(): Promise<void>
  /** Without `drainMs`, its own peer has unregistered it. With it, the host is stopping it. */
  stop?(drainMs: number | undefined): Promise<void>
  health?(): Promise<Health>
}

/** Resolves once the name is free everywhere and the clean-up has run. */
export type Unregister = () => Promise<void>

interface Entry {
  readonly registration: Registration
  unlisten: () => void
  /** The host that knew of it is gone. */
  unclaimed: boolean
  stopping?: Promise<void>
}

export interface RegistryDeps {
  readonly uplink: Uplink
  readonly bindings: Map<Address, Binding>
  readonly report: Log
  /** Something here has come up, which this peer's own calls may be waiting for. */
  onUp(): void
}

/** What this peer serves, kept in step with the host's directory. */
export class Registry {
  private readonly entries = new Map<Address, Entry>()

  constructor(private readonly deps: RegistryDeps) {}

  private get host(): Control<HostOps> {
    return this.deps.uplink
  }

  /** A worker can't run without a registration that is `required`. */
  async add(registration: Registration, signal?: AbortSignal, required = false): Promise<Unregister> {
    const { address } = registration
    checkSignal(signal)
    if (signal?.aborted) return async () => {}
    if (this.entries.has(address)) {
      const name = quote(servedName(address))
      throw new BusError(
        'CONFLICT',
        `${name} is already served by this peer. Unregister the first, or pick another name.`,
      )
    }
    const entry: Entry = { registration, unlisten: noop, unclaimed: false }
    const unregister = (): Promise<void> => this.remove(entry)
    this.entries.set(address, entry)
    this.deps.bindings.set(address, registration)
    entry.unlisten = onAbort(signal, unregister)
    const held = this.deps.uplink.holdsServices && registration.start !== undefined
    let mustWait: boolean
    try {
      mustWait = await this.claim(registration, required)
    } catch (error) {
      const wanted = !entry.stopping
      this.forget(entry)
      if (wanted) throw error
      return unregister
    }
    const up = this.bringUp(entry, mustWait)
    // `start()` reports what happens to a held service.
    if (held) up.catch(noop)
    else await up
    return unregister
  }

  /** The host says to stop it. */
  async stop(address: Address, drainMs: number): Promise<void> {
    const entry = this.entries.get(address)
    if (entry) await this.remove(entry, drainMs)
  }

  async health(address: Address): Promise<Health> {
    return (await this.entries.get(address)?.registration.health?.()) ?? { status: 'healthy' }
  }

  /** The host is gone, and with it every claim. */
  forgetClaims(): void {
    for (const entry of this.entries.values()) entry.unclaimed = entry.registration.ready
  }

  /** After connecting again, offers what is still running. */
  reclaim(): void {
    for (const entry of this.entries.values()) {
      if (!entry.unclaimed) continue
      entry.unclaimed = false
      this.claim(entry.registration)
        .then(() => entry.stopping ?? this.host.ask('up', { address: entry.registration.address }))
        .catch((error) => {
          this.deps.report.warn(`${entry.registration.name} is no longer served: ${messageOf(error)}`)
          return this.remove(entry)
        })
    }
  }

  private claim({ address, name, members, needs }: Registration, required = false): Promise<boolean> {
    return this.host.ask('claim', { address, name, members, needs, required })
  }

  private async bringUp(entry: Entry, mustWait: boolean): Promise<void> {
    const { registration } = entry
    const { address } = registration
    try {
      if (mustWait && !entry.stopping) await this.host.ask('turn', { address })
      if (!entry.stopping) await registration.start?.()
      if (entry.stopping) return
      registration.ready = true
      const up = this.host.ask('up', { address })
      this.deps.onUp()
      await up
    } catch (error) {
      if (entry.stopping) return
      await this.remove(entry, undefined, error ?? new Error('Its set-up threw an empty value.'))
      throw error
    }
  }

  private forget(entry: Entry): void {
    const { address } = entry.registration
    entry.unlisten()
    entry.registration.ready = false
    if (this.entries.get(address) !== entry) return
    this.entries.delete(address)
    this.deps.bindings.delete(address)
  }

  /** The name is free at once, and the clean-up follows. */
  private remove(entry: Entry, drainMs?: number, failure?: unknown): Promise<void> {
    if (entry.stopping) return entry.stopping
    const { registration } = entry
    this.forget(entry)
    const error = failure === undefined || failure instanceof Error ? failure : new Error(messageOf(failure))
    const released =
      entry.unclaimed || !this.deps.uplink.isConnected
        ? undefined
        : this.host.ask('release', { address: registration.address, error }).catch(noop)
    entry.stopping = Promise.all([released, registration.stop?.(drainMs)]).then(noop)
    return entry.stopping
  }
}
