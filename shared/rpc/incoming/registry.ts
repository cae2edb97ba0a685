import { checkSignal, noop, onAbort } from '../../base/async.js'
import { BusError, messageOf, quote } from '../../base/bus-error.js'
import { servedName } from '../../contract/access.js'
import type { Address } from '../../contract/address.js'
import type { Health } from '../../contract/service.js'
import type { Core } from '../../peer/core.js'
import type { Binding } from './server.js'

/** A service or a packet handler, from its claim on an address to its stop. */
export interface Registration extends Binding {
  readonly name: string
  readonly address: Address
  readonly needs: Address[]
  start?(): Promise<void>
  stop?(drainMs: number): Promise<void>
  health?(): Promise<Health>
}

/** Resolves once the name is free everywhere and the clean-up has run. */
export type Unregister = () => Promise<void>

interface Entry {
  readonly hosted: Registration
  unlisten: () => void
  /** The host that knew of it is gone. */
  unclaimed: boolean
  stopping?: Promise<void>
}

/** What this peer serves, kept in step with the host's directory. */
export class Registry {
  private readonly entries = new Map<Address, Entry>()

  constructor(private readonly core: Core) {}

  async add(hosted: Registration, signal?: AbortSignal): Promise<Unregister> {
    const { core } = this
    const { address } = hosted
    checkSignal(signal)
    if (signal?.aborted) return async () => {}
    if (this.entries.has(address)) {
      const name = quote(servedName(address))
      throw new BusError(
        'CONFLICT',
        `${name} is already served by this peer. Unregister the first, or pick another name.`,
      )
    }
    const entry: Entry = { hosted, unlisten: noop, unclaimed: false }
    const unregister = (): Promise<void> => this.remove(entry, 0)
    this.entries.set(address, entry)
    core.server.bindings.set(address, hosted)
    entry.unlisten = onAbort(signal, unregister)
    const held = core.uplink.holdsServices && hosted.start !== undefined
    let mustWait: boolean
    try {
      mustWait = await this.claim(hosted)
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
    return (await this.entries.get(address)?.hosted.health?.()) ?? { status: 'healthy' }
  }

  forgetClaims(): void {
    for (const entry of this.entries.values()) entry.unclaimed = entry.hosted.ready
  }

  /** After connecting again, offers what is still running. */
  reclaim(): void {
    for (const entry of this.entries.values()) {
      if (!entry.unclaimed) continue
      entry.unclaimed = false
      this.claim(entry.hosted)
        .then(() => entry.stopping ?? this.core.uplink.ask('up', { address: entry.hosted.address }))
        .catch((error) => {
          this.core.report.warn(`${entry.hosted.name} is no longer served: ${messageOf(error)}`)
          return this.remove(entry, 0)
        })
    }
  }

  private claim({ address, name, members, needs }: Registration): Promise<boolean> {
    return this.core.uplink.ask('claim', { address, name, members, needs })
  }

  private async bringUp(entry: Entry, mustWait: boolean): Promise<void> {
    const { uplink, router } = this.core
    const { hosted } = entry
    const { address } = hosted
    try {
      if (mustWait && !entry.stopping) await uplink.ask('turn', { address })
      if (!entry.stopping) await hosted.start?.()
      if (entry.stopping) return
      hosted.ready = true
      const up = uplink.ask('up', { address })
      router.retry()
      await up
    } catch (error) {
      if (entry.stopping) return
      await this.remove(entry, 0, error ?? new Error('Its set-up threw an empty value.'))
      throw error
    }
  }

  private forget(entry: Entry): void {
    const { address } = entry.hosted
    entry.unlisten()
    entry.hosted.ready = false
    if (this.entries.get(address) !== entry) return
    this.entries.delete(address)
    this.core.server.bindings.delete(address)
  }

  /** The name is free at once, and the clean-up follows. */
  private remove(entry: Entry, drainMs: number, failure?: unknown): Promise<void> {
    if (entry.stopping) return entry.stopping
    const { hosted } = entry
    this.forget(entry)
    const error = failure === undefined || failure instanceof Error ? failure : new Error(messageOf(failure))
    const released =
      entry.unclaimed || !this.core.uplink.isConnected
        ? undefined
        : this.core.uplink.ask('release', { address: hosted.address, error }).catch(noop)
    entry.stopping = Promise.all([released, hosted.stop?.(drainMs)]).then(noop)
    return entry.stopping
  }
}
