/** `install.ts` as one script. The build writes it, in scripts/build/library.js. */
export const PAGE_SOURCE: string
