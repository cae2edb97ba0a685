import { entryOf, setOwn } from '../base/collections.js'
import { keepWith, WeakCache } from '../base/weak-cache.js'
import { serviceAddress } from '../contract/address.js'
import type { AnyContract } from '../contract/contract.js'
import { checkContract, describeMembers, type MemberInfo } from '../contract/describe.js'
import type { Target, UseOptions } from '../contract/types.js'
import { isWeb } from '../protocol/identity.js'
import { carry } from '../rpc/carried-context.js'
import { ContextCell, copyContext } from '../rpc/context/cell.js'
import type { MemberDeps } from '../rpc/member-kind.js'
import { aimAt } from '../rpc/outgoing/call.js'
import type { RequestLedger } from '../rpc/outgoing/ledger.js'
import type { Scope } from '../rpc/outgoing/scope.js'
import type { CarriedContext } from '../rpc/outgoing/spec.js'
import { contentKey } from '../values/content-key.js'
import { MEMBER_KINDS } from './member-kinds.js'

const descriptions = new WeakMap<AnyContract, Map<string, MemberInfo>>()
/** Equal contexts share a cell, so a context crosses a link once however often it is stated. Such a cell never changes. */
const statedCells = new WeakCache<ContextCell>()

/** What carries a `context` option. In a page the option does nothing. */
export function statedContext(ledger: RequestLedger, given: unknown): (CarriedContext & { key: string }) | undefined {
  if (given === undefined || isWeb(ledger.env.self)) return undefined
  const context = copyContext(given, ledger.env.limits)
  const key = contentKey(context, 'A context')
  return {
    ...carry(
      ledger,
      statedCells.get(key, () => new ContextCell(context)),
    ),
    key,
  }
}

/** Gives one typed client for a contract, a target and a context, for as long as anyone holds it. */
export class Clients {
  private readonly plain = new WeakMap<AnyContract, object>()
  private withOptions: WeakMap<AnyContract, WeakCache<object>> | undefined

  /** What its clients open ends with `scope`, and carries `forwarded` unless they state a context. */
  constructor(
    private readonly deps: MemberDeps,
    private readonly scope?: Scope,
    private readonly forwarded?: ContextCell,
  ) {}

  get(contract: AnyContract, options: UseOptions | undefined): object {
    checkContract(contract, 'use')
    const { ledger } = this.deps
    const peer = options?.peer
    const stated = statedContext(ledger, options?.context)
    const create = (): object => this.create(contract, peer, stated ?? this.forwardedContext())
    if (peer === undefined && !stated) return entryOf(this.plain, contract, create)
    const target = peer === undefined ? '' : `${typeof peer} ${ledger.env.nameOf(peer)}`
    this.withOptions ??= new WeakMap()
    return entryOf(this.withOptions, contract, () => new WeakCache()).get(`${target}\n${stated?.key}`, create)
  }

  private forwardedContext(): CarriedContext | undefined {
    const { ledger } = this.deps
    return this.forwarded && !isWeb(ledger.env.self) ? carry(ledger, this.forwarded) : undefined
  }

  private create(contract: AnyContract, peer: Target | undefined, context: CarriedContext | undefined): object {
    const { deps, scope } = this
    const address = serviceAddress(contract.$namespace)
    const described = entryOf(descriptions, contract, () => describeMembers(contract))
    const aim = aimAt(deps.ledger, peer)
    const shared = { ...aim, address, spelled: contract.$namespace, route: deps.router, scope, context }
    const client = Object.defineProperty({}, '$peer', { value: shared.target })
    for (const [method, member] of Object.entries(contract.$members)) {
      const spec = { ...shared, method, member, defaults: described.get(method) }
      const own = MEMBER_KINDS[member.kind].client(member, spec, deps)
      setOwn(client, method, own)
      keepWith(own as object, client)
    }
    return client
  }
}
