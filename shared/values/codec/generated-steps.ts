import { Builder } from './sink.js'
import { type Field, type ObjectStep, OMITTED, REFUSED_FIELD, useObjectStep, writeExtra } from './steps.js'

// In a closure, one property access serves every key of every schema, and the engine can't specialise it. Generated code
// has an access for each field, and runs about three times as fast. Only Node's processes import this file.

/** JSON is JavaScript, so a field's name stays text whatever is in it. No name here is `__proto__`. */
function sourceOf({ key }: Field, index: number): string {
  const name = JSON.stringify(key)
  return `
    field = input[${name}]
    if (field !== undefined) {
      if (!step${index}(field, pass)) return false
    } else {
      field = fill${index}(${name} in input, pass)
      if (field === REFUSED_FIELD) return false
      if (field !== OMITTED) out.value(field)
      else omits = true
    }
    if (omits) omits = false
    else if (builds) written[${name}] = out.last
    else written = written.with(${name})`
}

const generateObjectStep: ObjectStep = (fields, extra) => {
  const source = `"use strict"
  ${fields.map((_, index) => `const { step: step${index}, fill: fill${index} } = fields[${index}]`).join('\n')}
  return (input, pass) => {
    if (typeof input !== 'object' || input === null || Array.isArray(input)) return false
    const { out } = pass
    const { position } = out
    const builds = out instanceof Builder
    let written = out.openObject()
    let field
    let omits = false
    ${fields.map(sourceOf).join('\n')}
    ${extra ? 'written = writeExtra(input, declared, extra, written, pass); if (!written) return false' : ''}
    out.closeObject(written, position)
    return true
  }`
  const declared = new Set(fields.map(({ key }) => key))
  const scope = { fields, extra, declared, writeExtra, Builder, OMITTED, REFUSED_FIELD }
  return new Function(...Object.keys(scope), source)(...Object.values(scope))
}

/** Has the schemas that are compiled from now on use generated code, unless the process forbids it. */
export function useGeneratedSteps(): void {
  try {
    generateObjectStep([], undefined)
    useObjectStep(generateObjectStep)
  } catch {
    // It runs with --disallow-code-generation-from-strings.
  }
}
