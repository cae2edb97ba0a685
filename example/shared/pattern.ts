/** Matches the query as plain text, in any letter case. */
export function patternFor(query: string, flags = ''): RegExp {
  return new RegExp(query.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'), `iu${flags}`)
}
