import { setTimeout as delay } from 'node:timers/promises'
import { codeOf } from '../../../shared/values/failure.js'

/** About three seconds in all. A virus scanner or an indexer usually lets go within a few hundred milliseconds. */
const RETRY_DELAYS_MS = [10, 20, 40, 80, 150, 300, 400, 500, 500, 500, 500]

/** Windows refuses to rename or delete what another program has open, and says so in any of these ways. */
export const HELD = ['EPERM', 'EBUSY', 'EACCES']
/** To an `open` it says only this. The others then mean a real lack of permission. */
export const HELD_FOR_OPEN = ['EBUSY']

/** Tries `step` again while Windows refuses it with one of `codes`. If that lasts, the error's code is `EBUSY`. */
export async function whileBusy<T>(
  step: () => Promise<T>,
  codes: readonly string[] = HELD,
  platform: string = process.platform,
  delaysMs: readonly number[] = RETRY_DELAYS_MS,
): Promise<T> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await step()
    } catch (cause) {
      if (platform !== 'win32' || !codes.includes(codeOf(cause) ?? '')) throw cause
      const ms = delaysMs[attempt]
      if (ms === undefined) throw Object.assign(new Error((cause as Error).message, { cause }), { code: 'EBUSY' })
      await delay(ms)
    }
  }
}
