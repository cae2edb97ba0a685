import { BusError, badParams, quote } from '../../base/bus-error.js'
import { isObject } from '../../base/collections.js'
import { didYouMean } from '../../base/nearest.js'
import { servedName } from '../../contract/access.js'
import { FUNCTIONS } from '../../contract/address.js'
import { CALL } from '../../protocol/frames.js'
import type { Registration } from '../../rpc/incoming/registry.js'

export type PlainFunctions = Record<string, (...args: never[]) => unknown>

/** Serves plain functions to main. Their params are the list of arguments. */
export function functionsBinding(functions: PlainFunctions): Registration {
  if (!isObject(functions as unknown) || Array.isArray(functions))
    throw badParams('serveFunctions takes an object of functions, like serveFunctions({ fib }).')
  const byName = new Map(Object.entries(functions))
  for (const [name, each] of byName) {
    if (typeof each !== 'function')
      throw badParams(`${quote(name)}, which was given to serveFunctions, is no function.`)
    if (name === 'then') throw badParams('A function can\'t be named "then", or awaiting its client would call it.')
  }
  return {
    ready: false,
    name: servedName(FUNCTIONS),
    address: FUNCTIONS,
    needs: [],
    refusalOf: ({ link, kind }) =>
      link.remote.kind === 'main' && kind === CALL
        ? undefined
        : new BusError('FORBIDDEN', "A worker's plain functions can be called only through its handle, in main."),
    schemasOf: () => ({}),
    handle({ method, params, call, substitute }) {
      const found = byName.get(method)
      if (found) return substitute ? substitute(params, call) : found.apply(functions, params as never[])
      const problem = `The worker gave no function ${quote(method)} to serveFunctions.`
      throw new BusError('METHOD_NOT_FOUND', problem + didYouMean(method, byName.keys()))
    },
  }
}
