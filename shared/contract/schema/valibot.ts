import { chain } from '../../base/async.js'
import { searchFor } from './search.js'
import { MAX_ISSUES, type Schema, type Validator, type Verdict } from './standard.js'

interface Config {
  readonly abortEarly?: boolean
}

/** A schema, or an action in its pipe. */
export interface ValibotNode {
  readonly kind: string
  readonly type: string
  readonly pipe?: ValibotNode[]
  readonly entries?: Record<string, ValibotNode>
  readonly item?: ValibotNode
  readonly items?: ValibotNode[]
  readonly rest?: ValibotNode
  readonly key?: ValibotNode
  readonly value?: ValibotNode
  readonly options?: unknown[]
  readonly literal?: unknown
  readonly wrapped?: ValibotNode
  readonly fallback?: unknown
  readonly getter?: () => ValibotNode
}

export interface ValibotSchema extends Schema, ValibotNode {
  '~run'(dataset: object, config: Config): unknown
}

export function isValibot(schema: Schema): schema is ValibotSchema {
  return schema['~standard'].vendor === 'valibot' && '~run' in schema
}

/** What a lazy schema stands for, unless that depends on the value or comes later. */
export function resolveLazy(node: ValibotNode): ValibotNode | undefined {
  try {
    const inner = node.getter?.length === 0 ? node.getter() : undefined
    return inner?.kind === 'schema' ? inner : undefined
  } catch {
    return undefined
  }
}

function partsOf(node: Partial<ValibotNode>): unknown[] {
  const { pipe = [], entries = {}, items = [], options = [], item, rest, key, value, wrapped } = node
  const inner = node.type === 'lazy' ? resolveLazy(node as ValibotNode) : undefined
  return [...pipe, ...Object.values(entries), ...items, ...options, item, rest, key, value, wrapped, inner]
}

const ONLY_CHANGE_THE_TYPE = ['brand', 'flavor', 'readonly']

export const valibotTransforms = searchFor(
  (each) => {
    const node = each as ValibotNode
    if (node.kind === 'transformation') return !ONLY_CHANGE_THE_TYPE.includes(node.type)
    return 'fallback' in node || (node.type === 'lazy' && !resolveLazy(node))
  },
  partsOf,
  true,
)

/** valibot reads `abortEarly` for each issue, and again in each container above it. */
const MAX_READS = 3 * MAX_ISSUES

/** Lets valibot collect issues for a while, and then turns on its `abortEarly`. */
class StoppingConfig implements Config {
  reads = 0
  isOn = false

  get abortEarly(): boolean {
    return this.isOn || ++this.reads > MAX_READS
  }
}

export function valibotValidator(schema: ValibotSchema): Validator {
  const run = schema['~run']
  // The app's global config, with its language, is out of reach except as the argument that `validate` gives `~run`.
  const readConfig = (): Config => {
    let found: Config = {}
    const catchConfig = (dataset: object, config: Config): object => {
      found = config
      return dataset
    }
    if (!Reflect.set(schema, '~run', catchConfig)) return found
    try {
      schema['~standard'].validate(undefined)
    } finally {
      schema['~run'] = run
    }
    return found
  }
  return (value) => {
    const { abortEarly, ...rest } = readConfig()
    const config = Object.assign(new StoppingConfig(), rest, { isOn: abortEarly === true })
    const toVerdict = (outcome: Verdict): Verdict =>
      outcome.issues ? { issues: outcome.issues, isCutShort: config.reads > MAX_READS } : outcome
    return chain(schema['~run']({ value }, config) as Verdict, toVerdict) as Verdict | Promise<Verdict>
  }
}
