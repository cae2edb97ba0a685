import fc from 'fast-check'
import { expect, test } from 'vitest'
import { PatternIndex } from '../../../host/topics/pattern-index.js'
import { mayCall, mayUseTopic } from '../../../shared/contract/access.js'
import { rulesOf } from '../../../shared/contract/grant.js'
import { covers } from '../../../shared/contract/pattern.js'
import { Uri } from '../../../shared/features/packets/uri.js'
import { createTestHost } from '../../../testing/test-host.js'
import { runs } from '../soak.js'

const parts = (...choices: string[]) => fc.array(fc.constantFrom(...choices), { minLength: 1, maxLength: 4 })
const topic = parts('a', 'b', 'ab')
const pattern = parts('a', 'b', '*', '**')

/** The model of a pattern is a regular expression. */
function matches(pattern: string[], topic: string[]) {
  const source = pattern.map((part) => ({ '*': '[^.]+', '**': '.+' })[part] ?? part).join('\\.')
  return new RegExp(`^${source}$`).test(topic.join('.'))
}

function topicsUpTo(length: number): string[][] {
  return length === 0
    ? []
    : [[], ...topicsUpTo(length - 1)].flatMap((head) => ['a', 'b', 'c'].map((last) => [...head, last]))
}

test('a pattern and the index of patterns match what the model does', () =>
  fc.assert(
    fc.property(fc.array(fc.tuple(pattern, fc.boolean())), topic, (entries, topic) => {
      const index = new PatternIndex<number>()
      for (const [place, [each]] of entries.entries()) index.add(each, place)
      for (const [place, [each, isRemoved]] of entries.entries()) if (isRemoved) index.remove(each, place)
      const expected = entries.flatMap(([each, isRemoved], place) => (!isRemoved && matches(each, topic) ? place : []))
      expect(index.match(topic).sort((a, b) => a - b)).toEqual(expected)
      for (const [each] of entries) expect(covers(each, topic)).toBe(matches(each, topic))
    }),
    runs(500),
  ))

test('a subscription that a grant allows can hear no topic that the grant does not match', () => {
  const topics = topicsUpTo(5)
  fc.assert(
    fc.property(fc.array(pattern, { minLength: 1, maxLength: 3 }), pattern, (granted, wanted) => {
      const access = [rulesOf({ subscribe: granted.map((each) => each.join('.')) })]
      expect(mayUseTopic(access, 'subscribe', granted[0])).toBe(true)
      expect(mayUseTopic(access, 'publish', granted[0])).toBe(false)
      if (!mayUseTopic(access, 'subscribe', wanted)) return
      expect(topics.filter((each) => matches(wanted, each) && !granted.some((outer) => matches(outer, each)))).toEqual(
        [],
      )
    }),
    runs(300),
  )
})

test('a URI gives back the parts that it was written from', () => {
  const text = fc.string({
    unit: fc.oneof(fc.constantFrom(...'/?#&=+%: '), fc.string({ unit: 'grapheme', minLength: 1, maxLength: 1 })),
    minLength: 1,
  })
  const written = fc.record({
    scheme: fc.constantFrom('bus', 'HTTP', 'https', 'my-app+x'),
    host: fc.stringMatching(/^[A-Za-z0-9][A-Za-z0-9_.-]{0,20}$/),
    port: fc.oneof(fc.constantFrom(0, 80, 443), fc.nat(65_535)),
    segments: fc.array(text, { maxLength: 4 }),
    query: fc.uniqueArray(fc.tuple(fc.oneof(text, fc.constant('__proto__')), text), {
      selector: ([key]) => key,
      maxLength: 4,
    }),
  })
  fc.assert(
    fc.property(written, ({ scheme, host, port, segments, query }) => {
      const uri = new Uri(
        `${scheme}://${host}:${port}/${segments.map(encodeURIComponent).join('/')}?${new URLSearchParams(query)}`,
      )
      expect(uri).toMatchObject({ scheme: scheme.toLowerCase(), host: host.toLowerCase(), port, segments })
      expect(new Map(Object.entries(uri.query))).toEqual(new Map(query))
    }),
    runs(300),
  )
})

test('any other text is a URI or is refused as bad params', () => {
  const piece = fc.oneof(fc.constantFrom('a', 'bus://', ':', '/', '?', '#', '%', '%41', '1', '@', '\n'), fc.string())
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      try {
        expect(new Uri(`bus://${pieces.join('')}`).port).toBeLessThanOrEqual(65_535)
      } catch (error) {
        expect(error).toMatchObject({ code: 'BAD_PARAMS' })
      }
    }),
    runs(500),
  )
})

const NAMESPACES = ['notes', 'notes2']
const METHODS = ['get', 'getAll']
const entry = fc.oneof(
  { weight: 1, arbitrary: fc.constant('*') },
  {
    weight: 12,
    arbitrary: fc
      .tuple(fc.constantFrom(...NAMESPACES, 'NOTES'), fc.constantFrom('.*', '.get', '.getAll', ':0', ':1', ':11'))
      .map((both) => both.join('')),
  },
)
const entries = fc.array(entry, { maxLength: 4 })

/** The model of a grant is a search of its text. */
function allows(entries: string[], host: string, port: number, method: string) {
  const spelt = entries.map((each) => each.replace('NOTES', 'notes'))
  return ['*', `${host}:${port}`, ...(port === 0 ? [`${host}.*`, `${host}.${method}`] : [])].some((each) =>
    spelt.includes(each),
  )
}

test("a Web Worker's two grants allow what both models do", () =>
  fc.assert(
    fc.property(
      entries,
      entries,
      fc.constantFrom(...NAMESPACES),
      fc.constantFrom(...METHODS),
      (own, pages, host, method) => {
        const access = [rulesOf({ call: pages }), rulesOf({ call: own })]
        expect(mayCall(access, `${host}:0`, method)).toBe(
          allows(own, host, 0, method) && allows(pages, host, 0, method),
        )
      },
    ),
    runs(500),
  ))

test('a page reaches what the model of its grant allows, by name and by URI', async () => {
  const host = createTestHost()
  for (const namespace of NAMESPACES) {
    void host.register({ namespace, handle: () => 'OK' })
    for (const port of [1, 11]) await host.bind(namespace, port, () => 'OK')
  }
  await host.start()
  const page = host.connect()
  await fc.assert(
    fc.asyncProperty(
      entries,
      fc.constantFrom(...NAMESPACES),
      fc.constantFrom(...METHODS),
      async (call, name, method) => {
        await page.update({ call })
        const byUri = [0, 1, 11].map((port) =>
          page.request({ verb: 'invoke', uri: `any://${name.toUpperCase()}:${port}/${method}` }),
        )
        const outcomes = await Promise.all(
          [page.invoke(`${name}.${method}`), ...byUri].map((each) => each.catch(({ code }) => code)),
        )
        expect(outcomes).toEqual([0, 0, 1, 11].map((port) => (allows(call, name, port, method) ? 'OK' : 'FORBIDDEN')))
      },
    ),
    runs(150),
  )
  await host.stop()
})
