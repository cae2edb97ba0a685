// Checked by tsc and never run. An unused `@ts-expect-error` is an error too.
import { type } from 'arktype'
import * as v from 'valibot'
import * as z from 'zod'
import {
  contract,
  event,
  implement,
  isError,
  method,
  type Peer,
  route,
  stream,
  type Topic,
  topic,
} from '../../index.js'
import type { Input, Output } from './standard.js'

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false
declare function same<A, B>(...mismatch: Same<A, B> extends true ? [] : [never]): void
declare const peer: Peer

const ZodLength = z.string().transform((text) => text.length)
const ValibotLength = v.pipe(
  v.string(),
  v.transform((text) => text.length),
)
const ArkLength = type('string').pipe((text) => text.length)

same<[Input<typeof ZodLength>, Input<typeof ValibotLength>, Input<typeof ArkLength>], [string, string, string]>()
same<[Output<typeof ZodLength>, Output<typeof ValibotLength>, Output<typeof ArkLength>], [number, number, number]>()

const mixed = contract('mixed', {
  measure: method({ input: ValibotLength, output: ArkLength, errors: { SHORT: v.object({ least: v.number() }) } }),
  rows: stream({ input: type({ 'limit?': 'number' }), item: ZodLength }),
  measured: event(ArkLength),
})

implement(mixed, ({ emit }) => ({
  measure(length, call) {
    same<typeof length, number>()
    // @ts-expect-error: an emitter takes the schema's input
    emit.measured(length)
    return length > 0 ? 'text' : call.fail('SHORT', { least: 1 })
  },
  rows: ({ limit = 1 }) => ['a'.repeat(limit)],
}))

export async function callers(error: unknown): Promise<void> {
  const length = await peer.use(mixed).measure('text')
  same<typeof length, number>()
  // @ts-expect-error: a caller passes the schema's input
  await peer.use(mixed).measure(1)
  if (isError(error, mixed.measure, 'SHORT')) same<typeof error.data, { least: number }>()
  peer.subscribe(topic('measured', ValibotLength), (data) => same<typeof data, number>())
  // @ts-expect-error: a publisher passes the schema's input
  await peer.publish(topic('measured', ArkLength), 1)
  route({ payload: ArkLength, output: ValibotLength, handle: ({ payload }) => payload.toFixed() })
}

/** Code that is generic in a zod schema names its types as zod does. */
export function relay<S extends z.ZodType>(
  on: Topic<S>,
  data: z.input<S>,
  listener: (data: z.output<S>) => void,
): void {
  peer.subscribe(on, listener)
  peer.subscribe(on, (heard) => listener(heard))
  void peer.publish(on, data)
}

export function relayCore<S extends z.core.$ZodType>(on: Topic<S>, data: z.input<S>, heard: z.output<S>[]): void {
  peer.subscribe(on, (each) => heard.push(each))
  void peer.publish(on, data)
}
