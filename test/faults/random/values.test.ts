import fc from 'fast-check'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { BusError, registerType } from '../../../shared/index.js'
import { far, inWindow, near, probeService } from '../probe.js'
import { runs } from '../soak.js'
import { createWorld, type World } from '../world.js'

class Point {
  constructor(readonly at: unknown) {}
}
registerType(Point, { id: 'Point' })

let world: World
beforeAll(async () => {
  world = await createWorld()
  await world.host.connect({ serve: [inWindow] }).register(probeService(inWindow))
})
afterAll(() => world.host.stop())

/** To main, a worker and a window from a page, and within main. */
const echoes = () => [...[near, far, inWindow].map((probe) => world.page.use(probe).echo), world.host.use(near).echo]

const key = fc.oneof(fc.string(), fc.constantFrom('__proto__', 'length', 'kind', '0', 'keys', 'fields', 'lengths'))
const cloneable = fc.anything({
  key,
  maxDepth: 3,
  maxKeys: 4,
  withBigInt: true,
  withBoxedValues: true,
  withDate: true,
  withMap: true,
  withSet: true,
  withTypedArray: true,
})
const rows = fc.array(fc.record({ id: fc.double(), tags: fc.array(fc.string(), { maxLength: 2 }), note: cloneable }))

test('values come back equal from every place, alone or many to a batch', () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.oneof(cloneable, rows), { minLength: 1, maxLength: 6 }), async (values) => {
      for (const echo of echoes()) expect(await Promise.all(values.map((value) => echo(value)))).toEqual(values)
    }),
    runs(60),
  ))

test('errors and registered classes keep their class around any value', () =>
  fc.assert(
    fc.asyncProperty(cloneable, fc.string(), async (value, text) => {
      const sent = [new Point(value), new BusError('CODE', text, { data: value, cause: new RangeError(text) })]
      for (const echo of echoes()) {
        const [point, error] = await echo(sent)
        expect([point.constructor, error.constructor, error.cause.constructor]).toEqual([Point, BusError, RangeError])
        expect([point.at, error.data, error.code, error.message]).toEqual([value, value, 'CODE', text])
      }
    }),
    runs(60),
  ))

test('any graph of objects keeps its cycles and its shared identity', () => {
  const kinds = [
    { make: () => ({}), add: (node, other) => Object.assign(node, { [`to${Object.keys(node).length}`]: other }) },
    { make: () => [], add: (node, other) => node.push(other) },
    { make: () => new Map(), add: (node, other) => node.set(node.size, other) },
    { make: () => new Point([]), add: (node, other) => node.at.push(other) },
  ]
  const shapeOf = (nodes) =>
    nodes.map((node) => {
      const others = node instanceof Map ? [...node.values()] : Object.values(node instanceof Point ? node.at : node)
      return [node.constructor.name, others.map((other) => nodes.indexOf(other))]
    })
  const graph = fc.array(fc.tuple(fc.constantFrom(...kinds), fc.array(fc.nat(), { maxLength: 3 })), { maxLength: 6 })
  return fc.assert(
    fc.asyncProperty(graph, async (plan) => {
      const nodes = plan.map(([kind]) => kind.make())
      for (const [index, [kind, edges]] of plan.entries()) {
        for (const edge of edges) kind.add(nodes[index], nodes[edge % nodes.length])
      }
      for (const echo of echoes()) expect(shapeOf(await echo(nodes))).toEqual(shapeOf(nodes))
    }),
    runs(100),
  )
})
