import { chain, type MaybePromise } from '../../base/async.js'
import { BusError, badParams, quote } from '../../base/bus-error.js'
import type { Input, Output, Schema } from '../../contract/schema/standard.js'
import { holdsSecret, parse } from '../../contract/schema.js'
import type { Call } from '../../contract/types.js'
import type { Packet, PacketHandler } from './packet.js'
import type { SchemasOfPacket } from './packets.js'
import type { Query } from './uri.js'

type ParamName<Part> = Part extends `:${infer Name}`
  ? Name
  : Part extends '*'
    ? '*'
    : Part extends `*${infer Name}`
      ? Name
      : never
type ParamNames<Path> = Path extends `${infer Part}/${infer Rest}`
  ? ParamName<Part> | ParamNames<Rest>
  : ParamName<Path>
type PathParams<Key> = Key extends `${string} /${infer Path}`
  ? Record<ParamNames<Path>, string>
  : Record<string, string>

export interface RouteRequest<Params = Record<string, string>, Q = Query, Payload = unknown>
  extends Packet<string, Payload> {
  readonly params: Params
  readonly query: Q
}

type Absent = Schema | undefined
type Parsed<S, Otherwise> = S extends Schema ? Output<S> : Otherwise

export interface Route<
  P extends Absent = Absent,
  Q extends Absent = Absent,
  B extends Absent = Absent,
  O extends Absent = Absent,
> {
  readonly params?: P
  readonly query?: Q
  readonly payload?: B
  readonly output?: O
  handle(
    request: RouteRequest<Parsed<P, Record<string, string>>, Parsed<Q, Query>, Parsed<B, unknown>>,
    call: Call,
  ): O extends Schema ? MaybePromise<Input<O>> : unknown
}

/** A route with schemas. It only gives `handle` its types. */
export function route<
  P extends Absent = undefined,
  Q extends Absent = undefined,
  B extends Absent = undefined,
  O extends Absent = undefined,
>(definition: Route<P, Q, B, O>): Route {
  return definition as Route
}

interface Compiled {
  readonly key: string
  readonly verb: string
  readonly parts: string[]
  /** Sorts before that of any less specific route. */
  readonly rank: string
  readonly route: Route
}

function compile(key: string, given: Route | Route['handle']): Compiled {
  const [, verb, path] = /^(\S+) +(\/[^?#]*)$/.exec(key) ?? []
  const parts = path?.split('/').filter(Boolean) ?? []
  const route = typeof given === 'function' ? { handle: given } : given
  const names = parts.filter((part) => /^[:*]/.test(part)).map((part) => part.slice(1))
  const refuse = (problem: string): BusError => badParams(`The route ${quote(key)} ${problem}.`)
  if (verb === undefined) throw refuse('is malformed. Write a verb and a path, like "get /lights/:id"')
  if (parts.slice(0, -1).some((part) => part.startsWith('*'))) throw refuse('has a wildcard that is not its last part')
  if (parts.includes(':') || new Set(names).size < names.length) throw refuse('needs a name of its own for each :param')
  if (typeof route?.handle !== 'function') throw refuse('needs a function, or route({ handle })')
  const kinds = parts.map((part) => (part.startsWith('*') ? 3 : part.startsWith(':') ? 2 : 1))
  return { key, verb, parts, rank: `${kinds.join('')}0${verb === '*' ? 1 : 0}`, route }
}

function match(parts: string[], segments: string[]): Record<string, string> | undefined {
  const params: [string, string][] = []
  for (const [index, part] of parts.entries()) {
    if (part.startsWith('*'))
      return Object.fromEntries([...params, [part.slice(1) || '*', segments.slice(index).join('/')]])
    const segment = segments[index]
    if (segment === undefined || (!part.startsWith(':') && part !== segment)) return undefined
    if (part.startsWith(':')) params.push([part.slice(1), segment])
  }
  return parts.length === segments.length ? Object.fromEntries(params) : undefined
}

function run({ key, route }: Compiled, packet: Packet, params: object, call: Call): unknown {
  const given = { params, query: packet.uri.query, payload: packet.payload }
  const check = (part: keyof typeof given): unknown =>
    route[part] ? parse(route[part], given[part], 'BAD_PARAMS', `Bad ${part} for ${key}`, part) : given[part]
  const result = chain(check('params'), (params) =>
    chain(check('query'), (query) =>
      chain(check('payload'), (payload) => route.handle({ ...packet, params, query, payload }, call)),
    ),
  )
  const { output } = route
  return output
    ? chain(result, (value) => parse(output, value, 'BAD_RESULT', `Bad reply from ${key}`, 'result'))
    : result
}

/**
 * A packet handler from a table like `{ 'get /lights/:id': handler, '* /files/*': handler }`. Part by part, a literal
 * beats a `:param`, which beats the wildcard. After that, a named verb beats `*`.
 */
export function routes<Keys extends string>(
  table: { readonly [Key in Keys]: Route | ((request: RouteRequest<PathParams<Key>>, call: Call) => unknown) },
): PacketHandler {
  const compiled = Object.entries<Route>(table as Record<string, Route>).map(([key, each]) => compile(key, each))
  compiled.sort((a, b) => (a.rank < b.rank ? -1 : Number(a.rank > b.rank)))
  const shapes = new Map<string, string>()
  for (const { key, verb, parts } of compiled) {
    const shape = [verb, ...parts.map((part) => (/^[:*]/.test(part) ? part[0] : part))].join('/')
    if (shapes.has(shape))
      throw new BusError('CONFLICT', `The routes ${quote(shapes.get(shape))} and ${quote(key)} match the same packets.`)
    shapes.set(shape, key)
  }
  const schemasOf: SchemasOfPacket = (verb, uri) => {
    const found = compiled.find((each) => (each.verb === verb || each.verb === '*') && match(each.parts, uri.segments))
    if (!found) return undefined
    const { params, query, payload, output } = found.route
    const isUriSecret = [params, query].some((schema) => schema && holdsSecret(schema))
    const pattern = `${uri.scheme}://${uri.host}:${uri.port}/${found.parts.join('/')}`
    return { input: payload, output, uri: isUriSecret ? pattern : uri.href }
  }
  const handle: PacketHandler = (packet, call) => {
    const otherVerbs = new Set<string>()
    for (const each of compiled) {
      const params = match(each.parts, packet.uri.segments)
      if (params && (each.verb === packet.verb || each.verb === '*')) return run(each, packet, params, call)
      if (params) otherVerbs.add(each.verb)
    }
    const hint = otherVerbs.size > 0 ? ` That path takes: ${[...otherVerbs].join(', ')}.` : ''
    const { host, port, path } = packet.uri
    throw new BusError(
      'METHOD_NOT_FOUND',
      `${host}:${port} has no route for ${quote(`${packet.verb} ${path}`)}.${hint}`,
    )
  }
  return Object.assign(handle, { schemasOf })
}
