const given = process.env.PORTBUS_SOAK_SEED

/** `npm run soak` gives a seed, which also makes each randomised test run longer. */
export const SOAK = { isOn: given !== undefined, seed: Number(given ?? 7) }

/** Options for `fc.assert`. */
export function runs(quick: number): { seed: number; numRuns: number } {
  return { seed: SOAK.seed, numRuns: quick * (SOAK.isOn ? 50 : 1) }
}
