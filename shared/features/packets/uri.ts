import { badParams, quote } from '../../base/bus-error.js'
import { type Address, addressOf } from '../../contract/address.js'

const MAX_URI_LENGTH = 65_536
const URI = /^([a-z][a-z0-9+.-]*):\/\/([^/?#:]*)(?::([^/?#]*))?(\/[^?#]*)?(?:\?([^#]*))?(?:#.*)?$/is

/** A key that is given several times has an array. */
export type Query = Record<string, string | string[]>

/** `scheme://host:port/path?query`. `URL` won't do: it keeps a custom scheme's letter case and drops default ports. */
export class Uri {
  readonly href: string
  /** In lower case, like `host`. */
  readonly scheme: string
  readonly host: string
  /** 0 if the URI has none. */
  readonly port: number
  /** Decoded. */
  readonly path: string
  /** The path's parts, each decoded, so one may hold a slash. */
  readonly segments: string[]
  readonly query: Query

  constructor(href: string) {
    const match = typeof href === 'string' && href.length <= MAX_URI_LENGTH ? URI.exec(href) : null
    if (!match) throw badParams(`The URI ${quote(href)} is malformed. Write it as scheme://host:port/path?query.`)
    const [, scheme = '', host = '', port = '0', path = '/', query = ''] = match
    const decode = (text: string): string => {
      try {
        return decodeURIComponent(text)
      } catch {
        throw badParams(`The URI ${quote(href)} has a bad percent-escape in ${quote(text)}. Write a literal % as %25.`)
      }
    }
    addressOf(host, /^\d{1,10}$/.test(port) ? Number(port) : port)
    this.href = href
    this.scheme = scheme.toLowerCase()
    this.host = host.toLowerCase()
    this.port = Number(port)
    this.path = decode(path)
    this.segments = path.split('/').filter(Boolean).map(decode)
    const values = new Map<string, string[]>()
    for (const pair of query.replaceAll('+', ' ').split('&').filter(Boolean)) {
      const [rawKey = '', ...rest] = pair.split('=')
      const key = decode(rawKey)
      if (!values.has(key)) values.set(key, [])
      values.get(key)?.push(decode(rest.join('=')))
    }
    this.query = Object.fromEntries([...values].map(([key, all]) => [key, all.length > 1 ? all : (all[0] as string)]))
  }

  toString(): string {
    return this.href
  }
}

export function addressOfUri({ host, port }: Uri): Address {
  return `${host}:${port}`
}
