import { entryOf, setOwn } from '../base/collections.js'
import { serviceAddress } from '../contract/address.js'
import type { AnyContract } from '../contract/contract.js'
import { checkContract, describeMembers } from '../contract/describe.js'
import type { Target } from '../contract/types.js'
import { aimAt } from '../rpc/outgoing/call.js'
import type { Scope } from '../rpc/outgoing/scope.js'
import type { ClientDeps } from '../rpc/outgoing/subscription.js'
import type { UseOptions } from './api.js'
import { MEMBER_KINDS } from './member-kinds.js'

/** Whoever holds only a member, as a React hook does, must be given that same one again. */
const clientOfMember = new WeakMap<object, object>()

/** Gives one typed client for a contract and a target, for as long as anyone holds it. */
export class Clients {
  private readonly plain = new WeakMap<AnyContract, object>()
  private readonly aimed = new WeakMap<AnyContract, Map<string, WeakRef<object>>>()

  /** What its clients open ends with `scope`. */
  constructor(
    private readonly deps: ClientDeps,
    private readonly scope?: Scope,
  ) {}

  get(contract: AnyContract, options: UseOptions | undefined): object {
    checkContract(contract, 'use')
    const peer = options?.peer
    if (peer === undefined) return entryOf(this.plain, contract, () => this.create(contract, peer))
    const clients = entryOf(this.aimed, contract, () => new Map<string, WeakRef<object>>())
    const key = `${typeof peer} ${this.deps.ledger.env.nameOf(peer)}`
    const known = clients.get(key)?.deref()
    if (known) return known
    for (const [other, client] of clients) if (!client.deref()) clients.delete(other)
    const client = this.create(contract, peer)
    clients.set(key, new WeakRef(client))
    return client
  }

  private create(contract: AnyContract, peer: Target | undefined): object {
    const { deps, scope } = this
    const address = serviceAddress(contract.$namespace)
    const described = describeMembers(contract)
    const shared = { ...aimAt(deps.ledger, peer), address, spelled: contract.$namespace, route: deps.router, scope }
    const client = Object.defineProperty({}, '$peer', { value: shared.target })
    for (const [method, member] of Object.entries(contract.$members)) {
      const spec = { ...shared, method, member, defaults: described.get(method) }
      const own = MEMBER_KINDS[member.kind].client(member, spec, deps)
      setOwn(client, method, own)
      clientOfMember.set(own as object, client)
    }
    return client
  }
}
