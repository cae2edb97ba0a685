import { BusError, badParams, quote } from '../base/bus-error.js'

/** `host:port`, the host in lower case. A service's is its namespace with port 0. */
export type Address = string

/** The bus's own addresses. No host name can start with `$`. */
export const PEER_CONTROL: Address = '$peer'
export const HOST_CONTROL: Address = '$host'
export const CONTEXTS: Address = '$contexts'
export const TOPICS: Address = '$topics'
export const RELAY: Address = '$relay'
export const DISCOVERY: Address = '$discovery'
/** Where every worker has its plain functions. It is served like a service, and no namespace can spell it. */
export const FUNCTIONS: Address = '#functions:0'

const NAMESPACE = /^[\p{L}\p{N}_][\p{L}\p{N}_-]{0,127}$/u
const HOST = /^[\p{L}\p{N}_][\p{L}\p{N}_.~-]{0,252}$/u

export function isReserved(address: Address): boolean {
  return address.startsWith('$')
}

export function isService(address: Address): boolean {
  return address.endsWith(':0')
}

export function serviceAddress(namespace: unknown): Address {
  if (typeof namespace !== 'string' || !NAMESPACE.test(namespace)) {
    throw badParams(`The namespace ${quote(namespace)} is not valid. Use letters, digits, _ and -, and no dots.`)
  }
  return `${namespace.toLowerCase()}:0`
}

export function addressOf(host: unknown, port: unknown): Address {
  if (typeof host !== 'string' || !HOST.test(host)) {
    throw badParams(`The host ${quote(host)} is not valid. Use letters, digits, _, - and dots.`)
  }
  if (!Number.isInteger(port) || (port as number) < 0 || (port as number) > 65_535) {
    throw badParams(`The port ${quote(port)} of ${host} is out of range. Use a whole number up to 65535.`)
  }
  return `${host.toLowerCase()}:${port}`
}

export function splitAddress(address: Address): [host: string, port: number] {
  const colon = address.lastIndexOf(':')
  return [address.slice(0, colon), Number(address.slice(colon + 1))]
}

/** Splits 'namespace.method' at its first dot. */
export function parseMethodName(name: unknown): [address: Address, method: string] {
  const dot = typeof name === 'string' ? name.indexOf('.') : -1
  if (typeof name !== 'string' || dot < 1 || dot === name.length - 1 || !NAMESPACE.test(name.slice(0, dot))) {
    throw new BusError('METHOD_NOT_FOUND', `${quote(name)} is not a method's name. Write it as "namespace.method".`)
  }
  return [`${name.slice(0, dot).toLowerCase()}:0`, name.slice(dot + 1)]
}

/** How a grant and a message name a method or an address. `spelled` is the namespace in its author's letter case. */
export function labelOf(address: Address, method: string, spelled?: string): string {
  if (isReserved(address)) return method
  if (!isService(address)) return address
  const namespace = address.slice(0, -2)
  return `${spelled?.toLowerCase() === namespace ? spelled : namespace}.${method}`
}
