import { expect, test } from 'vitest'
import * as z from 'zod'
import { newHost, pass, track, withFakeTime } from '../../../test/helpers/workers.js'
import { contract, implement, method } from '../../index.js'

withFakeTime()

const fields = { input: z.array(z.number()), progress: z.number(), timeoutMs: 1000 }
const video = contract('video', { plain: method(fields), renewed: method({ ...fields, resetTimeoutOnProgress: true }) })

async function encode(steps, call) {
  for (const ms of steps) {
    await new Promise((resolve) => setTimeout(resolve, ms))
    call.signal.throwIfAborted()
    call.progress(ms)
  }
}

test.each([{}, { size: 1, concurrency: 9 }])(
  'progress renews a deadline only where asked, with %o',
  async (options) => {
    const host = newHost()
    host.spawn((serve) => serve(implement(video, { plain: encode, renewed: encode })), { serves: [video], ...options })
    await host.start()
    const page = host.connect({ call: [video] })
    const api = page.use(video)
    const steady = [700, 700, 700, 700]
    const calls = [
      api.renewed(steady),
      page.invoke('video.renewed', steady),
      api.plain(steady, { resetTimeoutOnProgress: true }),
      api.plain(steady, { onProgress() {} }),
      api.renewed(steady, { resetTimeoutOnProgress: false }),
      api.renewed([700, 700, 1300]),
    ].map(track)
    await pass(4000)
    expect(calls.map(({ state }) => state)).toEqual(['ok', 'ok', 'ok', 'TIMEOUT', 'TIMEOUT', 'TIMEOUT'])
  },
)
