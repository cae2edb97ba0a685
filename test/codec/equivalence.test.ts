import { expect, test } from 'vitest'
import * as z from 'zod'
import { zodValidator } from '../../shared/contract/schema/zod-validator.js'
import { useGeneratedSteps } from '../../shared/values/codec/generated-steps.js'
import { LARGE_NODES } from '../../shared/values/codec/is-large.js'
import { packMessage } from '../../shared/values/codec/pack-message.js'
import { useObjectStep } from '../../shared/values/codec/steps.js'
import { Draft } from '../../shared/values/codec/tape-writer.js'
import { audit, duplicate, pack, sizeOf, UNLIMITED } from '../../shared/values/pack.js'
import { unpack } from '../../shared/values/unpack.js'
import { Dice, Drawer, portrayal } from './draw.js'

const SEEDS = Number(process.env.CODEC_SEEDS ?? 300)
const ROOMY = { ...UNLIMITED, maxDepth: 1000, maxNodes: 1e6, maxMessageBytes: 1e8 }
const padding = () => new Array(LARGE_NODES).fill(0)

async function outcomeOf(work) {
  try {
    return portrayal(await work())
  } catch (error) {
    return `threw ${error.code} ${error.message} ${JSON.stringify(error.data)}`
  }
}

/** Limits near the size of these values, so that some fall on each side. */
function tightLimits(dice) {
  const [name, value] = dice.pick([
    ['maxDepth', 2 + dice.below(6)],
    ['maxNodes', 100 + dice.below(60)],
    ['maxMessageBytes', 800 + dice.below(700)],
  ])
  return { ...ROOMY, [name]: value }
}

test('a compiled schema gives what zod and the packer give', { timeout: 120_000 }, async () => {
  const counts = { drafts: 0, refused: 0 }
  for (let seed = 1; seed <= SEEDS; seed++) {
    const drawer = new Drawer(new Dice(seed))
    const { dice } = drawer
    if (seed % 4 < 2) useGeneratedSteps()
    else useObjectStep()
    const row = drawer.draw()
    const schema = z.object({ rows: z.array(row.schema), padding: z.array(z.number()) })
    const [plain, compiled] = [false, true].map((usesCodec) => zodValidator(schema as never, usesCodec))
    for (let round = 0; round < 6; round++) {
      drawer.forget()
      drawer.faultEvery = dice.pick([Infinity, Infinity, 40, 12])
      drawer.shareEvery = dice.pick([Infinity, 4])
      const value = { padding: padding(), rows: [row.value(), ...dice.times(3, row.value)] }
      const limits = dice.oneIn(4) ? tightLimits(dice) : ROOMY
      const through = (validate, send?) => {
        drawer.calls = []
        return outcomeOf(async () => {
          const verdict = await validate(value, send === packMessage)
          if (verdict.value instanceof Draft) counts.drafts++
          if (verdict.issues)
            return (
              counts.refused++ < 0 || [
                JSON.stringify(verdict.issues.map(({ message, path }) => [message, path])),
                drawer.calls,
              ]
            )
          // Parts that a schema leaves as they are stay the caller's own objects, which the portrayal shows as shared.
          if (!send) return [verdict.value, value, drawer.calls]
          return [unpack(structuredClone(send(verdict.value, limits, { root: 'result' }))), drawer.calls]
        })
      }
      const where = `seed ${seed}, round ${round}`
      // The first value that meets a promise changes how a validator runs, so each takes turns at being first.
      const checks = [
        async () => expect(await through(compiled), where).toBe(await through(plain)),
        async () => expect(await through(compiled, packMessage), where).toBe(await through(plain, pack)),
      ]
      for (const check of seed % 2 ? checks : checks.reverse()) await check()
    }
  }
  expect(counts.drafts).toBeGreaterThan(SEEDS * 3)
  expect(counts.refused).toBeGreaterThan(SEEDS)
})

test('a cycle is kept where its way leads through a part that zod runs', () => {
  const Node = z.object({
    ids: z.array(z.number()),
    get children() {
      return z.array(Node).refine(() => true)
    },
  })
  const root = { ids: padding(), children: [] }
  root.children.push(root)
  const parsed = zodValidator(Node as never)(root).value
  expect(parsed.children[0]).toBe(parsed)
})

test('a small object skips the copy only where the schema has made one', () => {
  const value = { id: 1, extra: 2 }
  for (const schema of [
    z.object({ id: z.number() }),
    z.looseObject({}),
    z.any(),
    z.object({}).overwrite(() => value),
  ]) {
    const sent = unpack(packMessage(zodValidator(schema as never)(value, true).value))
    expect(sent).toEqual(schema.parse(value))
    expect(sent).not.toBe(value)
  }
})

test('with no schema, a tape gives what the packer gives, also from a page', { timeout: 120_000 }, async () => {
  let taped = 0
  for (let seed = 1; seed <= SEEDS * 3; seed++) {
    const drawer = new Drawer(new Dice(seed))
    const { dice } = drawer
    const items = dice.times(6, () => drawer.anything())
    const value = dice.oneIn(2) ? { items, padding: padding() } : [...padding(), ...items]
    if (dice.oneIn(8)) Object.assign(value, { [LARGE_NODES]: value })
    const [own, receivers] = [0, 1].map(() => (dice.oneIn(3) ? tightLimits(dice) : ROOMY))
    const through = (send) =>
      outcomeOf(() => {
        const packed = send(value, own, { root: 'params' })
        if (packed[3]) taped++
        const audited = audit(structuredClone(packed), receivers, 'params')
        return [sizeOf(packed), unpack(duplicate(audited)), unpack(audited)]
      })
    const [actual, expected] = [await through(packMessage), await through(pack)]
    // A receiver names no path for a tape that is far past its limits, since it won't build that value.
    const brief = (outcome) => (receivers === ROOMY ? outcome : outcome.replace(/^(threw TOO_LARGE) .*/s, '$1'))
    expect(brief(actual), `seed ${seed}`).toBe(brief(expected))
  }
  expect(taped).toBeGreaterThan(SEEDS * 2)
})

test('thousands of shapes, long lists and far references are read back', () => {
  const rows = Array.from({ length: 5000 }, (_, id) => ({ [`key${id}`]: id - 2500, at: new Date(id) }))
  const value = { rows, last: rows.at(-1), ids: new Set(rows.keys()) }
  const schema = z.object({ rows: z.array(z.looseObject({ at: z.date() })), last: z.any(), ids: z.any() })
  for (const [sent, expected] of [
    [value, value],
    [zodValidator(schema as never)(value, true).value, schema.parse(value)],
  ]) {
    const audited = audit(structuredClone(packMessage(sent)), ROOMY, 'params')
    expect(audited[3]).toBeDefined()
    expect(portrayal(unpack(audited))).toBe(portrayal(expected))
  }
})
