import type { core } from 'zod'

// The parts of Standard Schema, version 1, that the bus uses.

export interface StandardIssue {
  readonly message: string
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined
}

export type Outcome =
  { readonly value: unknown; readonly issues?: undefined } | { readonly issues: readonly StandardIssue[] }

/** A schema of zod, valibot, arktype or any other library that implements Standard Schema. */
export interface Schema {
  readonly '~standard': {
    readonly version: 1
    readonly vendor: string
    readonly validate: (value: unknown) => Outcome | Promise<Outcome>
    readonly types?: { readonly input: unknown; readonly output: unknown } | undefined
  }
}

/** `isCutShort` says that the validator stopped looking for issues. */
export type Verdict = Outcome & { readonly isCutShort?: boolean }
export type Validator = (value: unknown, asDraft?: boolean) => Verdict | Promise<Verdict>

/** The issues that a refusal lists. A validator stops soon after it has that many, where its library lets it. */
export const MAX_ISSUES = 1000

type Declared<S, Side extends 'input' | 'output'> = S extends Schema
  ? NonNullable<S['~standard']['types']>[Side]
  : unknown
type Library<S> = S extends { _zod: object } ? 'zod' : 'other'

// A lookup, unlike a conditional type, lets code that is generic in a zod schema treat these as `z.input` and `z.output`.

/** What a schema accepts. */
export type Input<S> = { zod: core.input<S>; other: Declared<S, 'input'> }[Library<S>]
/** What a schema gives. */
export type Output<S> = { zod: core.output<S>; other: Declared<S, 'output'> }[Library<S>]

/** An arktype schema is a function. */
export function isSchema(value: unknown): value is Schema {
  if (typeof value !== 'function' && (typeof value !== 'object' || value === null)) return false
  return typeof (value as Partial<Schema>)['~standard']?.validate === 'function'
}
