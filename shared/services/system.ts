import * as z from 'zod'
import { contract, event, method } from '../contract/contract.js'

const Platform = z.enum(['macos', 'windows', 'linux'])

export const system = contract('system', {
  getPlatform: method({ output: z.object({ platform: Platform }) }),
  getInfo: method({
    output: z.object({
      platform: Platform,
      arch: z.string(),
      locale: z.string(),
      name: z.string(),
      versions: z.object({
        app: z.string(),
        electron: z.string(),
        chrome: z.string(),
        node: z.string(),
        os: z.string(),
      }),
    }),
  }),
  /** Opens an http, https or mailto URL in the user's own browser or mail program. */
  openExternal: method({ input: z.object({ url: z.string() }) }),
  theme: event(z.object({ dark: z.boolean(), highContrast: z.boolean() }), { retain: true }),
})
