import { allOptional, type Field, type Method, mayBeOmitted, type Service } from '../model/shape.js'
import { access, freeName, key, literal } from '../model/syntax.js'
import { alternatives, block, type Code, documented, list, members, NEWLINE, signature } from './layout.js'
import { isOmissible, orUndefined, TypeWriter } from './types.js'

/** The sections of the file with the base class. `shared` is the path to import the shared file by. */
export function hostFile({ methods, contractName, baseName, doc }: Service, shared: string): Code[] {
  const types = new TypeWriter()
  const context = `portbus.ServiceContext<typeof ${contractName}>`
  const handlers = methods.map((method) => [key(method.name), ': ', handler(method), ','])
  const body = members([
    `readonly contract: typeof ${contractName} = ${contractName}`,
    ...methods.map((method) => documented(method.doc, abstractMethod(method, types))),
    documented(
      'Runs before the first call. Override it to open resources, and close them in `service.onStop`.',
      `protected onStart(_service: ${context}): void | Promise<void> {}`,
    ),
    documented('Portbus calls this when the service starts.', [
      signature('async setup', [`service: ${context}`], ` Promise<portbus.Handlers<typeof ${contractName}>> `),
      block(['await this.onStart(service)', ['return ', block(handlers)]]),
    ]),
  ])
  return [imports(contractName, types, shared), documented(doc, [`export abstract class ${baseName} `, body])]
}

/** The sections of the file with the client class. */
export function clientFile({ methods, contractName, clientName, doc }: Service, shared: string): Code[] {
  const types = new TypeWriter()
  const body = members([
    `readonly #api: portbus.Client<typeof ${contractName}>`,
    documented('`options.peer` picks the window, where several serve this service.', [
      "constructor(peer: Pick<portbus.Peer, 'use'>, options?: Parameters<portbus.Peer['use']>[1]) ",
      block([`this.#api = peer.use(${contractName}, options)`]),
    ]),
    ...methods.map((method) => documented(method.doc, clientMethod(method, types))),
  ])
  return [imports(contractName, types, shared), documented(doc, [`export class ${clientName} `, body])]
}

function imports(contractName: string, types: TypeWriter, shared: string): Code {
  const names = [contractName, ...[...types.used].sort().map((name) => `type ${name}`)]
  // Under a namespace, so that a model may be called Call or Peer.
  return ["import type * as portbus from 'portbus'", NEWLINE, list('import {', names, `} from ${literal(shared)}`)]
}

function abstractMethod(method: Method, types: TypeWriter): Code {
  const params = method.params.map((param) => {
    const filledIn = method.whole && allOptional(param.shape)
    const shape = isOmissible(param, 'parsed') && !filledIn ? orUndefined(param.shape) : param.shape
    return documented(param.doc, [param.name, ':', types.after(shape, 'parsed')])
  })
  const returns = method.streams
    ? [' ', types.generic('AsyncIterable', method.result, 'sent')]
    : alternatives([...types.options(method.result, 'sent'), types.generic('Promise', method.result, 'sent')], ' ')
  return signature(`abstract ${key(method.name)}`, [...params, `${spareName('call', method)}: portbus.Call`], returns)
}

function handler({ name, params, whole }: Method): Code {
  const args = params.map((param) => (whole ? 'input' : access('input', param.name)))
  return [
    `(${params.length > 0 ? 'input' : '_input'}, call) => `,
    list(`${access('this', name)}(`, [...args, 'call'], ')'),
  ]
}

function clientMethod(method: Method, types: TypeWriter): Code {
  const options = spareName('options', method)
  const params = method.params.map((param: Field, index) => {
    // A parameter before a required one can't be left out, so it takes undefined for its default.
    const optional = method.params.slice(index).every(mayBeOmitted)
    const shape = mayBeOmitted(param) && !optional ? orUndefined(param.shape) : param.shape
    return documented(param.doc, [param.name, optional ? '?:' : ':', types.after(shape, 'sent')])
  })
  const optionsType = method.streams ? "Pick<portbus.CallOptions, 'signal' | 'priority'>" : 'portbus.CallOptions'
  const names = method.params.map(({ name }) => name)
  const input = names.length === 0 ? 'undefined' : method.whole ? names : list('{', names, '}')
  const returns = types.generic(method.streams ? 'AsyncIterable' : 'Promise', method.result, 'parsed')
  return [
    signature(key(method.name), [...params, `${options}?: ${optionsType}`], [' ', returns, ' ']),
    block([list(`return ${access('this.#api', method.name)}(`, [input, options], ')')]),
  ]
}

/** A name for the last parameter that the method's own don't have. */
function spareName(wanted: string, { params }: Method): string {
  return freeName(wanted, (name) => params.some((param) => param.name === name))
}
