// Checked by tsc and never run. Programs that compiled against 0.1.0, in forms that a new type parameter can break.
import * as z from 'zod'
import * as portbus from '../index.js'
import {
  type AnyContract,
  type AnyService,
  type Call,
  type Contract,
  contract,
  event,
  type Handlers,
  implement,
  method,
  type Peer,
  type Service,
} from '../index.js'

declare const peer: Peer

const notes = contract('notes', { count: method({ input: z.string(), output: z.number() }) })

portbus.implement(notes, { count: (_: string, call: Call) => call.peer.name.length })

export function wrap<C extends AnyContract>(
  given: C,
  handlers: Handlers<C>,
  options?: Parameters<typeof implement>[2],
): AnyService {
  const service: Service<C> = implement(given, handlers, options)
  return service
}

export function named<M extends Parameters<typeof contract>[1]>(members: M): Contract<M> {
  return contract('named', members)
}

export function store<T>(schema: z.ZodType<T, T>, value: T): [AnyService, Promise<T>] {
  const kept = contract('kept', { get: method({ output: schema }), changed: event(schema) })
  return [implement(kept, { get: () => value }), peer.use(kept).get()]
}

// Allowing that leaves the newer options checked.
// @ts-expect-error authorize answers with a boolean
implement(notes, { count: () => 1 }, { needs: [], authorize: () => 'yes' })
// @ts-expect-error there is no such option
implement(notes, { count: () => 1 }, { needs: [], authorise: () => true })

export function inputsOf({ $members }: AnyContract): unknown[] {
  return Object.values($members).map((each) => each.kind === 'method' && each.input && z.toJSONSchema(each.input))
}

export function namesIn({ call = [] }: portbus.Grant): string {
  return call.map((entry) => (typeof entry === 'string' ? entry : entry.$namespace)).join()
}
