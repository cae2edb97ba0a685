import { CommandError, defineCommand, EXIT, UsageError } from '../common/command.js'
import { Inputs } from './model/inputs.js'
import { checkFiles, previewFiles, writeFiles } from './output-files.js'
import { watch } from './watch.js'

const IMPORT_EXTENSIONS = new Map([
  ['js', '.js'],
  ['ts', '.ts'],
  ['none', ''],
])

export const generateServices = defineCommand({
  name: 'generate services',
  summary: 'Write a zod contract, a base class and a client for each @service interface',
  options: {
    contract: {
      short: 'c',
      value: 'FILE',
      multiple: true,
      help: 'The file with the interfaces (required; may repeat)',
    },
    'shared-output': { value: 'DIR', help: "Folder for the contract and models (default: the contract's)" },
    'host-output': { value: 'DIR', help: "Folder for the base class (default: the contract's)" },
    'client-output': { value: 'DIR', help: "Folder for the client class (default: the contract's)" },
    tsconfig: { value: 'FILE', help: 'Where import aliases are set (default: the nearest tsconfig.json)' },
    'import-extension': { value: 'EXT', help: 'How generated imports end: js, ts or none (default: js)' },
    'dry-run': { help: 'Print the files and write nothing' },
    check: { help: 'Write nothing, and fail if a file is missing or stale' },
    watch: { help: 'Generate again when the contract or a file it imports changes' },
  },
  async run({ values }, output): Promise<number> {
    const contracts = values.contract
    if (!contracts) throw new UsageError('Name the contract with --contract FILE.')
    const modes = (['dry-run', 'check', 'watch'] as const).filter((mode) => values[mode])
    if (modes.length > 1) throw new UsageError(`--${modes[0]} and --${modes[1]} can't be used together.`)
    const importExtension = IMPORT_EXTENSIONS.get(values['import-extension'] ?? 'js')
    if (importExtension === undefined) throw new UsageError('--import-extension takes js, ts or none.')

    const folders = { shared: values['shared-output'], host: values['host-output'], client: values['client-output'] }
    for (const [part, folder] of Object.entries(folders)) {
      if (folder?.endsWith('.ts')) throw new UsageError(`--${part}-output takes a folder. The files name themselves.`)
    }

    const { generate } = await loadGenerator()
    const deliver = values.check ? checkFiles : values['dry-run'] ? previewFiles : writeFiles
    const once = (inputs: Inputs): void =>
      deliver(
        generate({ contracts, folders, tsconfig: values.tsconfig, importExtension }, inputs, (line) =>
          output.error(line),
        ),
        output,
      )

    if (values.watch) await watch(once, output)
    else once(new Inputs())
    return EXIT.ok
  },
})

/** The compiler is an optional peer and slow to load, so nothing imports it until it is needed. */
async function loadGenerator(): Promise<typeof import('./generate.js')> {
  try {
    return await import('./generate.js')
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException
    if (code !== 'ERR_MODULE_NOT_FOUND' || !message.includes("'ts-morph'")) throw error
    throw new CommandError('The generator reads contracts with ts-morph. Install it: npm install --save-dev ts-morph')
  }
}
