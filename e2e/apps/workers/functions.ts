import { serveFunctions } from 'portbus/utility'

const fib = (n: number): number => (n < 2 ? n : fib(n - 1) + fib(n - 2))

export const functions = serveFunctions({ fib, pid: () => process.pid })
