import { contract, method } from '../../../shared/contract/contract.js'

/** The library's own objection to a namespace or a method's name, so that generated code can't fail when it loads. */
export function libraryObjection(namespace: string, member?: string): string | undefined {
  try {
    contract(namespace, member === undefined ? {} : { [member]: method() })
    return undefined
  } catch (error) {
    return (error as Error).message
  }
}
