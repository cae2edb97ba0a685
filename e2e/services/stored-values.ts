/** What every file in `stored/` holds. It is sent to the app as text, so it can use nothing from outside. */
export function storedValues(): Record<string, unknown> {
  const shared = { n: 1 }
  const cycle: Record<string, unknown> = { shared, again: shared }
  cycle.self = cycle
  const error = Object.assign(new RangeError('day 32', { cause: 'typo' }), {
    code: 'EDAY',
    stack: 'RangeError: day 32',
  })
  return {
    text: 'naïve 😀 \0 \ud800',
    'ключ/😀': { a: [1, 'two', null, true], ['__proto__']: 'own' },
    numbers: [0, -0, 0.1, Number.NaN, Infinity, -Infinity, 10n ** 30n, undefined],
    sparse: Object.assign(new Array(3), { 1: 'b', note: 'x' }),
    builtIns: [new Date(86_400_000), /a+/giu, new Map([[shared, new Set([1])]]), Object('boxed')],
    bytes: [new Uint8Array([1, 255]), new Float64Array([0.5]), new BigInt64Array([-1n]), new Uint8Array([7]).buffer],
    cycle,
    error,
  }
}
