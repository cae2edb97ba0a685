import { app, nativeTheme, shell } from 'electron'
import { BusError, badParams, quote } from '../../shared/base/bus-error.js'
import type { Service } from '../../shared/peer/api.js'
import { system } from '../../shared/services/system.js'
import { type ContextSchema, guarded, type NativeOptions } from './common/guarded.js'

const EXTERNAL_PROTOCOLS = ['http:', 'https:', 'mailto:']

function platform(): 'macos' | 'windows' | 'linux' {
  if (process.platform === 'darwin') return 'macos'
  return process.platform === 'win32' ? 'windows' : 'linux'
}

/** Gives the URL as it was parsed, so that the system can't read the text another way. */
function externalUrl(url: string): string {
  if (!URL.canParse(url)) throw badParams(`${quote(url)} is not a URL. Write it whole, as in "https://example.com".`)
  const { protocol, href } = new URL(url)
  // A mailto URL keeps its spaces and quotes, which a command line would split at.
  if (EXTERNAL_PROTOCOLS.includes(protocol)) return href.replace(/[ "]/g, encodeURIComponent)
  throw new BusError('FORBIDDEN', `system.openExternal opens http, https and mailto only, and not ${quote(protocol)}.`)
}

export function systemService<Context extends ContextSchema = undefined>(
  options: NativeOptions<typeof system, Context> = {},
): Service<typeof system> {
  return guarded(system, options, [], async (service) => {
    await app.whenReady()
    let last: string | undefined
    const emitTheme = (): void => {
      const theme = { dark: nativeTheme.shouldUseDarkColors, highContrast: nativeTheme.shouldUseHighContrastColors }
      if (JSON.stringify(theme) !== last) service.emit.theme(theme)
      last = JSON.stringify(theme)
    }
    emitTheme()
    nativeTheme.on('updated', emitTheme)
    service.onStop(() => nativeTheme.off('updated', emitTheme))

    return {
      getPlatform: () => ({ platform: platform() }),
      getInfo() {
        const { electron, chrome, node } = process.versions
        const versions = { app: app.getVersion(), electron, chrome, node, os: process.getSystemVersion() }
        return { platform: platform(), arch: process.arch, locale: app.getLocale(), name: app.getName(), versions }
      },
      openExternal: ({ url }) => shell.openExternal(externalUrl(url)),
    }
  })
}
