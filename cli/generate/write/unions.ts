import { contains, type Literal, leavesOf, mayBeOmitted, resolved, type Shape } from '../model/shape.js'

/** The field whose literal value tells the objects of a union apart, if there is one. */
export function discriminatorOf(options: Shape[]): string | undefined {
  const objects = options.map(resolved).filter((option) => option.kind === 'object')
  if (options.length < 2 || objects.length < options.length) return undefined
  return objects[0]?.fields
    .map(({ name }) => name)
    .find((name) => {
      const values = objects.flatMap(({ fields }) => {
        const field = fields.find((each) => each.name === name)
        return field && !mayBeOmitted(field) ? leavesOf(field.shape).flatMap(valuesOf) : [undefined]
      })
      return !values.includes(undefined) && new Set(values).size === values.length
    })
}

function valuesOf(leaf: Shape): (Literal | undefined)[] {
  const shape = resolved(leaf)
  if (shape.kind === 'enum') return shape.members.map(({ value }) => value)
  if (shape.kind === 'member') return [shape.member.value]
  return [shape.kind === 'literal' ? shape.value : undefined]
}

export function isObject(shape: Shape): boolean {
  return resolved(shape).kind === 'object'
}

/** Whether a value of one option could pass as another, which would strip the fields that it doesn't know. */
export function mayLoseFields(options: Shape[]): boolean {
  const family = (option: Shape): string => {
    const { kind } = resolved(option)
    return kind === 'tuple' ? 'array' : kind === 'record' ? 'object' : kind
  }
  return options.some(
    (option) =>
      contains(option, isObject) && options.some((other) => other !== option && family(other) === family(option)),
  )
}

/** Written into the shared file of a service that has such a union. */
export const CLOSEST_UNION = `/** Like z.union, but takes the option that drops the fewest fields, where z.union takes the first that fits. */
function closestUnion<T extends z.ZodType[]>(options: [...T]): z.ZodType<z.output<T[number]>, z.input<T[number]>> {
  const schema: z.ZodType = z.unknown().transform((value, context) => {
    let best: { data: unknown; dropped: number } | undefined
    let issues: z.core.$ZodIssue[] | undefined
    for (const option of options) {
      const result = option.safeParse(value)
      if (result.success) {
        const dropped = countDropped(value, result.data)
        if (dropped === 0) return result.data
        if (!best || dropped < best.dropped) best = { data: result.data, dropped }
      } else if (!issues || result.error.issues.length < issues.length) issues = result.error.issues
    }
    if (best) return best.data
    for (const { path, message } of issues ?? []) context.issues.push({ code: 'custom', input: value, path, message })
    return z.NEVER
  })
  return schema as z.ZodType<z.output<T[number]>, z.input<T[number]>>
}

function countDropped(sent: unknown, kept: unknown): number {
  if (sent === kept || sent === undefined) return 0
  if (typeof sent !== 'object' || sent === null || typeof kept !== 'object' || kept === null) return 1
  if (sent instanceof Map || sent instanceof Set) {
    return kept instanceof Map || kept instanceof Set ? countDropped([...sent], [...kept]) : 1
  }
  const fields = kept as Record<string, unknown>
  return Object.entries(sent).reduce((sum, [name, value]) => sum + countDropped(value, fields[name]), 0)
}`
