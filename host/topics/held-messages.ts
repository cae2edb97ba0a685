import { BusError, pastLimit, quote } from '../../shared/base/bus-error.js'
import { entryOf } from '../../shared/base/collections.js'
import type { Environment } from '../../shared/protocol/environment.js'
import type { HostStatus } from '../state/status.js'
import type { Addressee } from './addressees.js'

interface Held {
  readonly bytes: number
  readonly onOver: (failure?: BusError) => void
  readonly cancelDeadline: () => void
}

interface Line {
  readonly addressee: Addressee
  /** In the order that they were published. */
  readonly messages: Set<Held>
  bytes: number
}

/** Messages that wait for an addressee to come up. Each addressee's are bounded as the calls on one link are. */
export class HeldMessages {
  private readonly lines = new Map<object, Line>()

  constructor(
    private readonly env: Environment,
    status: HostStatus,
  ) {
    status.changes.add(() => this.review())
  }

  /** Whether a new message would overtake one that waits. */
  has({ key }: Addressee): boolean {
    return this.lines.has(key)
  }

  /** Calls `onOver` once: when the addressee is up, or with the reason why the message can't wait for that. */
  add(addressee: Addressee, bytes: number, timeoutMs: number, onOver: Held['onOver']): void {
    const { clock, limits, dropped } = this.env
    const name = quote(addressee.name)
    const line = entryOf(this.lines, addressee.key, (): Line => ({ addressee, messages: new Set(), bytes: 0 }))
    const isTooMany = line.messages.size >= limits.maxSends
    if (isTooMany || (line.bytes > 0 && line.bytes + bytes > limits.maxCallBytes)) {
      const limit = isTooMany ? 'maxSends' : 'maxCallBytes'
      dropped.events++
      return onOver(pastLimit('OVERLOADED', `What waits for ${name} to come up`, limit, limits[limit]))
    }
    const expire = (): void =>
      this.release(line, held, new BusError('TIMEOUT', `${name} did not come up within ${timeoutMs} ms.`))
    const held: Held = { bytes, onOver, cancelDeadline: clock.after(timeoutMs, expire) }
    line.messages.add(held)
    line.bytes += bytes
  }

  private review(): void {
    for (const line of [...this.lines.values()]) {
      const state = line.addressee.state()
      if (state === 'coming') continue
      for (const held of [...line.messages]) this.release(line, held, state === 'up' ? undefined : state)
    }
  }

  private release(line: Line, held: Held, failure: BusError | undefined): void {
    held.cancelDeadline()
    line.messages.delete(held)
    line.bytes -= held.bytes
    if (line.messages.size === 0) this.lines.delete(line.addressee.key)
    held.onOver(failure)
  }
}
