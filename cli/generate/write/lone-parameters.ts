import { leavesOf, type Method, mayBeOmitted, resolved } from '../model/shape.js'

// A lone object parameter may be sent bare or by name. In the wrong form, z.object would drop it without a word.

const SCALARS = ['primitive', 'literal', 'enum', 'member']

/** A whole input with a name of its own, which none of its fields could be taken for. */
export function mayComeByName({ params: [first], whole }: Method): boolean {
  if (!whole || !first || first.name === 'params') return false
  return leavesOf(first.shape)
    .map(resolved)
    .every((leaf) => leaf.kind === 'object' && !leaf.rest && !leaf.fields.some(({ name }) => name === first.name))
}

/** An object that travels by name, and that would count as left out if it came bare. */
export function mayLoseItsName({ params: [first, ...more], whole }: Method): boolean {
  if (whole || !first || more.length > 0 || !mayBeOmitted(first)) return false
  return leavesOf(first.shape).some((leaf) => !SCALARS.includes(resolved(leaf).kind))
}

export const OR_BY_NAME = `/** Takes a lone object parameter as the input itself, or under its name as any other parameter. */
function orByName<S extends z.ZodType>(name: string, schema: S): z.ZodType<z.output<S>, z.input<S>> {
  const unwrap = (input: unknown): unknown => {
    const isNamed = typeof input === 'object' && input !== null && Object.prototype.hasOwnProperty.call(input, name)
    return isNamed ? (input as Record<string, unknown>)[name] : input
  }
  return z.preprocess(unwrap, schema) as z.ZodType as z.ZodType<z.output<S>, z.input<S>>
}`

export const ONLY_BY_NAME = `/** Refuses a lone optional parameter that comes without its name. */
function onlyByName<S extends z.ZodType>(name: string, schema: S): z.ZodType<z.output<S>, z.input<S>> {
  const fits = (input: unknown): boolean => {
    if (typeof input !== 'object' || input === null || Object.prototype.hasOwnProperty.call(input, name)) return true
    return Object.prototype.toString.call(input) === '[object Object]' && Object.keys(input).length === 0
  }
  const named: z.ZodType = z.custom(fits, \`Expected { \${name} }\`).pipe(schema as z.ZodType)
  return named as z.ZodType<z.output<S>, z.input<S>>
}`
