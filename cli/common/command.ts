import { type ParseArgsOptionsConfig, parseArgs } from 'node:util'
import { ownPackage } from './own-package.js'

export const EXIT = { ok: 0, failed: 1, usage: 2 } as const

/** The command line is wrong. */
export class UsageError extends Error {}

/** The work can't be done, for a reason that the user can fix. It is shown without a stack. */
export class CommandError extends Error {}

export interface Output {
  log(text: string): void
  error(text: string): void
}

export interface Option {
  help: string
  /** What help calls the value, such as `FILE`. An option without one is a flag. */
  value?: string
  short?: string
  multiple?: true
}

type Options = Record<string, Option>
type ValueOf<O> = O extends { multiple: true } ? string[] : O extends { value: string } ? string : boolean
export type Values<O extends Options> = { [K in keyof O]?: ValueOf<O[K]> }

export interface Command<O extends Options = Options> {
  /** The words that select it. */
  name: string
  summary: string
  /** What help calls each argument after the name, such as `DIR`. All are required. */
  operands?: string[]
  options: O
  /** Resolves to the exit code. */
  run(input: { values: Values<O>; operands: string[] }, output: Output): Promise<number>
}

/** Types a command's `values` from its options. */
export function defineCommand<const O extends Options>(command: Command<O>): Command {
  return command as Command
}

const COMMON: Options = {
  help: { short: 'h', help: 'Show this help' },
  version: { short: 'v', help: 'Show the version of Portbus' },
}

/** Runs the command that `args` selects, and resolves to the exit code. */
export async function runCommand(commands: Command[], args: string[], output: Output): Promise<number> {
  const command = commands.find(({ name }) => name.split(' ').every((word, index) => args[index] === word))
  try {
    const { values, positionals } = parse(args.slice(command?.name.split(' ').length), command?.options)
    if (!command) checkPrefix(commands, positionals)
    if (values.help) output.log(command ? commandHelp(command) : overview(commands))
    else if (values.version) output.log(ownPackage().manifest.version)
    else if (!command) throw new UsageError(`Name a command: ${names(commands)}.`)
    else {
      checkOperands(command, positionals)
      return await command.run({ values: values as Values<Options>, operands: positionals }, output)
    }
    return EXIT.ok
  } catch (error) {
    if (error instanceof UsageError) {
      output.error(`${error.message}\nRun "portbus ${command ? `${command.name} ` : ''}--help" for usage.`)
      return EXIT.usage
    }
    if (!(error instanceof CommandError)) throw error
    output.error(error.message)
    return EXIT.failed
  }
}

/** Without `own` options no command was named, which matters more than any option that follows. */
function parse(args: string[], own: Options | undefined): { values: Record<string, unknown>; positionals: string[] } {
  const known = { ...own, ...COMMON }
  const options: ParseArgsOptionsConfig = {}
  for (const [name, { value, short, multiple = false }] of Object.entries(known)) {
    options[name] = { type: value ? 'string' : 'boolean', multiple, ...(short && { short }) }
  }
  // Strict mode would refuse the same things, in words that are about parseArgs and not about this command.
  const parsed = parseArgs({ args, options, strict: false, tokens: true })
  const seen = new Set<string>()
  for (const token of own ? parsed.tokens : []) {
    if (token.kind !== 'option') continue
    const option = Object.hasOwn(known, token.name) ? known[token.name] : undefined
    if (!option) throw new UsageError(`Unknown option ${token.rawName}.`)
    if (!option.value && token.value !== undefined) throw new UsageError(`${token.rawName} takes no value.`)
    if (option.value && (!token.value || (!token.inlineValue && token.value.startsWith('-')))) {
      throw new UsageError(`${token.rawName} needs a value: ${token.rawName} ${option.value}.`)
    }
    if (option.value && !option.multiple && seen.has(token.name)) {
      throw new UsageError(`${token.rawName} is given twice.`)
    }
    seen.add(token.name)
  }
  return parsed
}

/** Lets `portbus generate --help` through, but not a word that no command has. */
function checkPrefix(commands: Command[], words: string[]): void {
  const begins = ({ name }: Command): boolean => name.split(' ').every((word, index) => (words[index] ?? word) === word)
  if (commands.some(begins)) return
  throw new UsageError(`Unknown command "${words.slice(0, 2).join(' ')}". Use ${names(commands)}.`)
}

function checkOperands({ operands = [], options }: Command, given: string[]): void {
  const [option] = Object.keys(options)
  const advice = operands.length === 0 && option ? `A value follows its option, such as --${option}. ` : ''
  if (given.length < operands.length) throw new UsageError(`${operands[given.length]} is missing.`)
  if (given.length > operands.length) {
    throw new UsageError(`Unexpected argument "${given[operands.length]}". ${advice}Quote a path that has spaces.`)
  }
}

function names(commands: Command[]): string {
  return commands.map(({ name }) => `"portbus ${name}"`).join(' or ')
}

function synopsis({ name, operands = [] }: Command): string {
  return [name, ...operands].join(' ')
}

function overview(commands: Command[]): string {
  return [
    'Usage: portbus COMMAND [options]',
    `Commands:\n${table(commands.map((command) => [synopsis(command), command.summary]))}`,
    optionHelp(COMMON),
    'Run "portbus COMMAND --help" for the options of a command.',
  ].join('\n\n')
}

function commandHelp(command: Command): string {
  return [
    `Usage: portbus ${synopsis(command)} [options]`,
    `${command.summary}.`,
    optionHelp({ ...command.options, ...COMMON }),
    `Exit codes: ${EXIT.ok} on success, ${EXIT.failed} on failure, ${EXIT.usage} for a wrong command line.`,
  ].join('\n\n')
}

function optionHelp(options: Options): string {
  const rows = Object.entries(options).map(([name, { short, value, help }]): [string, string] => [
    `${short ? `-${short},` : '   '} --${name}${value ? ` ${value}` : ''}`,
    help,
  ])
  return `Options:\n${table(rows)}`
}

function table(rows: [string, string][]): string {
  const width = Math.max(...rows.map(([left]) => left.length))
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`).join('\n')
}
