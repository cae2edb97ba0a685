import { unknown, type ZodType } from 'zod'

/** A schema that gives a value a type and checks nothing. */
export function typed<T>(): ZodType<T, T> {
  return unknown() as ZodType<T, T>
}
