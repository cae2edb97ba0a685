import { type } from 'arktype'
import * as v from 'valibot'
import { expect, it } from 'vitest'
import * as z from 'zod'
import { cutToFields, declaredFields } from '../schema.js'
import { typed } from '../typed.js'

const cut = (schema, value) => cutToFields(value, structuredClone(declaredFields(schema)))

it.each([
  ['zod', z.object({ user: z.object({ name: z.string() }), teams: z.array(z.object({ id: z.number() })).optional() })],
  [
    'valibot',
    v.object({ user: v.object({ name: v.string() }), teams: v.optional(v.array(v.object({ id: v.number() }))) }),
  ],
  ['arktype', type({ user: { name: 'string' }, 'teams?': type({ id: 'number' }).array() })],
])('keeps only the fields that %s declares, at every depth', (_name, schema) => {
  const context = { token: 's', user: { name: 'ada', token: 's' }, teams: [{ id: 1, token: 's' }] }
  expect(cut(schema, context)).toStrictEqual({ user: { name: 'ada' }, teams: [{ id: 1 }] })
  expect(context.token).toBe('s')
})

it('takes a loose object for its declared fields, and a record for all of its keys', () => {
  expect(cut(z.looseObject({ a: z.number() }), { a: 1, token: 's' })).toStrictEqual({ a: 1 })
  const record = z.record(z.string(), z.object({ a: z.number() }))
  expect(cut(record, { x: { a: 1, token: 's' } })).toStrictEqual({ x: { a: 1 } })
})

it('follows the branch of a union that the value names', () => {
  const schema = z.discriminatedUnion('role', [
    z.object({ role: z.literal('admin'), key: z.string() }),
    z.object({ role: z.literal('guest') }),
  ])
  expect(cut(schema, { role: 'guest', key: 's' })).toStrictEqual({ role: 'guest' })
  expect(cut(schema, { role: 'admin', key: 'k' })).toStrictEqual({ role: 'admin', key: 'k' })
})

it('empties an object where the schema expects text', () => {
  expect(cut(z.object({ user: z.string() }), { user: { token: 's' } })).toStrictEqual({ user: {} })
})

it('ends on a cycle under a recursive schema', () => {
  const User = z.object({
    get boss() {
      return User.optional()
    },
  })
  const user = { token: 's', boss: {} }
  user.boss = user
  const copy = cut(User, user)
  expect(Object.keys(copy)).toEqual(['boss'])
  expect(Object.keys(copy.boss.boss)).toEqual(['boss'])
})

it("says so where the fields can't be known", () => {
  const handWritten = { '~standard': { version: 1, vendor: 'mine', validate: (value) => ({ value }) } }
  for (const schema of [typed(), z.any().optional(), v.unknown(), handWritten]) {
    expect(declaredFields(schema)).toBeUndefined()
  }
})
