import { ScriptError } from '../process.js'

/** How long the download may go without a byte, before and after it starts. */
const PATIENCE = { connectMs: 8_000, stallMs: 15_000 }

/**
 * Downloads and unpacks a release of Electron. `ELECTRON_MIRROR` and Electron's other download settings apply.
 * @param {{ version: string, platform: string, arch: string, checksums: Record<string, string> }} release
 * @param {string} target The folder to create.
 * @param {string} scratch An empty folder, which the caller removes.
 * @param {typeof PATIENCE} [patience]
 * @returns {Promise<void>}
 */
export async function fetchOfficial(release, target, scratch, patience = PATIENCE) {
  // Imported late: on a fresh clone this module loads before the dependencies are there.
  const { downloadArtifact } = await import('@electron/get')
  const { extract } = await import('@electron-internal/extract-zip')

  const controller = new AbortController()
  /** @type {NodeJS.Timeout | undefined} */
  let timer
  /** @type {(ms: number) => void} */
  const giveUpAfter = (ms) => {
    clearTimeout(timer)
    timer = setTimeout(() => controller.abort(new ScriptError(`nothing arrived for ${ms / 1000} s`)), ms)
  }

  giveUpAfter(patience.connectMs)
  try {
    const zip = await downloadArtifact({
      ...release,
      artifactName: 'electron',
      cacheRoot: scratch,
      tempDirectory: scratch,
      downloadOptions: { signal: controller.signal, getProgressCallback: async () => giveUpAfter(patience.stallMs) },
    })
    await extract(zip, { dir: target })
  } catch (error) {
    throw controller.signal.aborted ? controller.signal.reason : error
  } finally {
    clearTimeout(timer)
  }
}
