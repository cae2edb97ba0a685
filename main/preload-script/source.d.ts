/** `portbus/preload-script` as text. The build writes it, in scripts/build/preload.js. */
export const PRELOAD_SOURCE: string
