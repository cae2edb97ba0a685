/** The message of each that throws, or 'loaded'. */
export async function outcomesOf(attempts: Record<string, () => Promise<unknown>>) {
  const outcomes: Record<string, string> = {}
  for (const [name, attempt] of Object.entries(attempts)) {
    outcomes[name] = await attempt().then(
      () => 'loaded',
      (error) => error.message,
    )
  }
  return outcomes
}
