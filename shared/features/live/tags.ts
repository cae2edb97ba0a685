import type { MaybePromise } from '../../base/async.js'
import { noop, soon } from '../../base/async.js'
import { badParams, quote } from '../../base/bus-error.js'
import { entryOf, leaveGroup } from '../../base/collections.js'
import type { Address } from '../../contract/address.js'
import type { Control } from '../../protocol/control.js'
import { MAX_NAME_LENGTH } from '../../protocol/frames.js'
import type { Hooks } from '../../rpc/hooks/hooks.js'
import type { PoolRelay } from '../../rpc/live/owner.js'
import type { Dependency } from './reads.js'

/** The same operation at both ends: a process of a pool asks the host, which tells the pool's other processes. */
export interface TagOps {
  invalidate(params: { address: Address; tags: string[] }): void
}

export function checkTags(tags: readonly unknown[], taker: string): string[] {
  const flat = tags.flat()
  for (const tag of flat) {
    if (typeof tag !== 'string' || tag.length > MAX_NAME_LENGTH)
      throw badParams(`${taker} takes tags, each text of up to ${MAX_NAME_LENGTH} characters, and got ${quote(tag)}.`)
  }
  if (flat.length === 0 && tags.length === 0) throw badParams(`${taker} takes one tag or more, like ${taker}('rows').`)
  return flat as string[]
}

/** One service's tags, and the live queries that depend on each. */
export class Tags implements PoolRelay {
  sent = 0
  /** Each hears of every tag. A run that has yet to name its tags must know what it missed. */
  readonly runs = new Set<(tag: string) => void>()
  private readonly watchers = new Map<string, Set<() => void>>()
  private readonly unsent = new Set<string>()

  constructor(
    private readonly address: Address,
    private readonly host: Control<TagOps>,
    private readonly hooks: Pick<Hooks, 'pool'>,
  ) {}

  dependency(tag: string): Dependency {
    return {
      watch: (onChange) => {
        entryOf(this.watchers, tag, () => new Set()).add(onChange)
        return () => leaveGroup(this.watchers, tag, onChange)
      },
    }
  }

  /** The service's own `invalidate`. */
  readonly invalidate = (...given: unknown[]): void => {
    const tags = checkTags(given, 'invalidate')
    this.apply(tags)
    if (!this.hooks.pool) return
    if (this.unsent.size === 0) soon(() => this.unsent.size > 0 && this.roundTrip())
    for (const tag of tags) this.unsent.add(tag)
    this.sent++
  }

  apply(tags: readonly string[]): void {
    for (const tag of tags) {
      for (const onChange of [...(this.watchers.get(tag) ?? [])]) onChange()
      for (const hear of this.runs) hear(tag)
    }
  }

  roundTrip(): MaybePromise<void> {
    if (!this.hooks.pool) return undefined
    const tags = [...this.unsent]
    this.unsent.clear()
    return this.host.ask('invalidate', { address: this.address, tags }).catch(noop)
  }
}
