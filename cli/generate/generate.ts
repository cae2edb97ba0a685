import { dirname, resolve } from 'node:path'
import { compilerPath } from '../common/paths.js'
import { importPath } from './import-path.js'
import type { Inputs } from './model/inputs.js'
import type { Service } from './model/shape.js'
import { MARK, type OutputFile } from './output-files.js'
import { Problems } from './read/problems.js'
import { loadProgram } from './read/program.js'
import { readServices } from './read/services.js'
import { clientFile, hostFile } from './write/class-files.js'
import { type Code, format } from './write/layout.js'
import { sharedFile } from './write/shared-file.js'

type Part = 'shared' | 'host' | 'client'

export interface Settings {
  contracts: string[]
  folders: Partial<Record<Part, string>>
  tsconfig?: string
  /** What follows `.generated` in an import of the shared file. */
  importExtension: string
}

/** Works out every file without writing any, or throws with all the problems that the contracts have. */
export function generate(
  settings: Settings,
  inputs: Inputs,
  warn: (line: string) => void = console.warn,
): OutputFile[] {
  const problems = new Problems()
  const namespaces = new Map<string, string>()
  const contracts = [...new Set(settings.contracts.map(compilerPath))].map((path) => ({
    folder: dirname(path),
    services: readServices(loadProgram(path, settings.tsconfig, inputs), namespaces, problems),
  }))
  for (const line of problems.warnings) warn(line)
  problems.throwIfAny()
  return contracts.flatMap(({ folder, services }) => services.flatMap((service) => filesOf(service, folder, settings)))
}

function filesOf(service: Service, contractFolder: string, { folders, importExtension }: Settings): OutputFile[] {
  // Named by namespace, which is unique in an app, so contracts can share an output folder whatever they are called.
  const stem = (part: Part): string =>
    resolve(folders[part] ?? contractFolder, `${service.namespace}.${part}.generated`)
  const sharedFrom = (part: Part): string => importPath(stem(part), stem('shared')) + importExtension
  const file = (part: Part, sections: Code[]): OutputFile => ({
    path: `${stem(part)}.ts`,
    text: `${[header(service), ...sections.map(format)].join('\n\n')}\n`,
  })
  return [
    file('shared', sharedFile(service)),
    file('host', hostFile(service, sharedFrom('host'))),
    file('client', clientFile(service, sharedFrom('client'))),
  ]
}

function header({ interfaceName }: Service): string {
  return `${MARK} from the interface ${interfaceName}.\n// Don't edit: change the interface and run "portbus generate services".`
}
