import { writeFileSync } from 'node:fs'
import { Session } from 'node:inspector/promises'
import type { Page } from './stage.js'

/** Records CPU profiles of main and of a page, for DevTools. Gives what ends them and writes the files. */
export async function startProfiles(page: Page, pathPrefix: string): Promise<() => Promise<void>> {
  const session = new Session()
  session.connect()
  const targets: Record<string, (command: string, params?: object) => Promise<unknown>> = {
    main: (command, params) => session.post(command, params),
    page: (command, params) => page.devtools(command, params),
  }
  for (const send of Object.values(targets)) {
    await send('Profiler.enable')
    await send('Profiler.setSamplingInterval', { interval: 250 })
    await send('Profiler.start')
  }
  return async () => {
    for (const [name, send] of Object.entries(targets)) {
      const { profile } = (await send('Profiler.stop')) as { profile: object }
      writeFileSync(`${pathPrefix}-${name}.cpuprofile`, JSON.stringify(profile))
    }
    session.disconnect()
  }
}
