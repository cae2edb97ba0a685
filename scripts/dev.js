import { EXAMPLE_ENTRY } from './build/example.js'
import { buildLibrary } from './build/library.js'
import { watchLibrary } from './build/watch.js'
import { main, runTool, say } from './process.js'
import { electronSwitches, withElectron } from './setup/index.js'

await main((args) =>
  withElectron(async (electron) => {
    const electronArgs = [...args, ...electronSwitches(electron)]
    say('Building the library')
    await buildLibrary()
    if (electron.headless) say('There is no display, so the window will not be visible. Ctrl+C stops it')
    const stopWatching = watchLibrary()
    try {
      const viteArgs = ['dev', '--watch', '--ignoreConfigWarning', '--entry', EXAMPLE_ENTRY, '--', ...electronArgs]
      return await runTool('electron-vite', viteArgs, { env: electron.env })
    } finally {
      stopWatching()
    }
  }),
)
