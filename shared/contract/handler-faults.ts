// What is wrong with a service's handlers, as a type that the compiler prints on one line. It explains a refusal and
// never decides one.

type AnyFunction = (...args: never[]) => unknown

/** Of an object, only the fields that don't fit. */
type Misfits<Given, Wanted> = {
  [Key in keyof Wanted]-?: Key extends keyof Given
    ? [Given[Key]] extends [Wanted[Key]]
      ? never
      : Key
    : undefined extends Wanted[Key]
      ? never
      : Key
}[keyof Wanted]

type IsRecord<T> = [T] extends [readonly unknown[] | Iterable<unknown> | AsyncIterable<unknown>]
  ? false
  : [T] extends [object]
    ? true
    : false

/** Spelt out field by field, since the compiler prints an alias by its name. */
type Only<T, Keys> = T extends unknown ? { [Key in keyof T as Extract<Key, Keys>]: T[Key] } : never

/** A field that is left out shows as `undefined`. */
type Shown<T, Keys> = T extends unknown
  ? { [Key in Keys & PropertyKey]: Key extends keyof T ? T[Key] : undefined }
  : never

type WrongResult<Name extends string, Given, Wanted> = [IsRecord<Given>, IsRecord<Wanted>] extends [true, true]
  ? [Misfits<Given, Wanted>] extends [never]
    ? Mismatch<Name, Given, Wanted>
    : Mismatch<Name, Shown<Given, Misfits<Given, Wanted>>, Only<Wanted, Misfits<Given, Wanted>>>
  : Mismatch<Name, Given, Wanted>

type Mismatch<Name extends string, Given, Wanted> = {
  [Key in `The handler ${Name} must return` | 'but it returns']: Key extends 'but it returns' ? Given : Wanted
} extends infer Spelt
  ? { [Key in keyof Spelt]: Spelt[Key] }
  : never

type HandlerFault<Name extends string, Given, Wanted> = [Given] extends [Wanted]
  ? never
  : [Given, Wanted] extends [(...args: never[]) => infer Result, (...args: never[]) => infer WantedResult]
    ? [Result] extends [WantedResult]
      ? `The parameters of the handler ${Name} don't fit its input and its call`
      : WrongResult<Name, Awaited<Result>, Awaited<WantedResult>>
    : `The handler ${Name} must be a function`

type Faults<Given, Wanted> = [Given] extends [object]
  ? {
      [Name in keyof Wanted & string]: Name extends keyof Given
        ? HandlerFault<Name, Given[Name], Wanted[Name]>
        : `The handler ${Name} is missing`
    }[keyof Wanted & string]
  : 'The set-up must return an object of handlers'

/** `Setup` is an object of handlers, or a function that gives one. It is `unknown` where no handler is at fault. */
export type HandlerFaults<Setup, Wanted> =
  Faults<Setup extends AnyFunction ? Awaited<ReturnType<Setup>> : Setup, Wanted> extends infer Found
    ? [Found] extends [never]
      ? unknown
      : Found
    : never
