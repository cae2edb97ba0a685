export type Variables = Readonly<Record<string, string | undefined>>

/**
 * One environment from several, of which the last to name a variable wins. `undefined` takes a variable out. Windows
 * ignores the case of names, so there `PATH` replaces `Path`.
 */
export function mergeEnvironments(
  layers: readonly (Variables | undefined)[],
  platform: string,
): Record<string, string> {
  const merged = new Map<string, [name: string, value: string]>()
  for (const [name, value] of layers.flatMap((layer) => Object.entries(layer ?? {}))) {
    const key = platform === 'win32' ? name.toUpperCase() : name
    if (value === undefined) merged.delete(key)
    // As Node's own `fork` does. Electron refuses anything but text.
    else merged.set(key, [name, String(value)])
  }
  return Object.fromEntries(merged.values())
}
