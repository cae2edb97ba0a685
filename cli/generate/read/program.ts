import { dirname, join } from 'node:path'
import { Project, ts } from 'ts-morph'
import { CommandError } from '../../common/command.js'
import { compilerPath, shown } from '../../common/paths.js'
import type { Inputs } from '../model/inputs.js'
import { Problems } from './problems.js'

export interface Contract {
  program: ts.Program
  file: ts.SourceFile
}

/** Fixed, so that a contract means the same in every project. Without `strict`, `null` would vanish from unions. */
const OPTIONS: ts.CompilerOptions = {
  strict: true,
  noEmit: true,
  target: ts.ScriptTarget.ESNext,
  module: ts.ModuleKind.Preserve,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  allowImportingTsExtensions: true,
  jsx: ts.JsxEmit.Preserve,
  lib: ['lib.esnext.d.ts'],
  types: [],
}

/** All that is taken from the project's tsconfig: how imports are found. */
const RESOLUTION_OPTIONS = ['baseUrl', 'paths', 'pathsBasePath', 'rootDirs', 'moduleSuffixes', 'customConditions']

// ts-morph keeps the standard library in memory, under this path. It never changes, so it is parsed once.
const LIB_FOLDER = '/node_modules/typescript/lib'
const libHost = new Project({ useInMemoryFileSystem: true }).getModuleResolutionHost()
const libFiles = new Map<string, ts.SourceFile | undefined>()

export function isStandard(node: ts.Node): boolean {
  return node.getSourceFile().fileName.startsWith(`${LIB_FOLDER}/`)
}

export function loadProgram(path: string, tsconfig: string | undefined, inputs: Inputs): Contract {
  if (inputs.isFolder(path)) throw new CommandError(`${shown(path)} is a folder. Name the contract's file.`)
  if (!inputs.isFile(path)) throw new CommandError(`The contract ${shown(path)} doesn't exist.`)
  if (!/\.([cm]?ts|tsx)$/.test(path)) {
    throw new CommandError(`${shown(path)} isn't a TypeScript file. A contract's name ends in .ts, in lower case.`)
  }
  const options = { ...OPTIONS, ...resolutionOptions(path, tsconfig, inputs) }
  const program = ts.createProgram([path], options, compilerHost(inputs))
  const file = program.getSourceFile(path)
  if (!file) throw new CommandError(`Can't read ${shown(path)}.`)

  // The parser recovers from bad syntax by guessing, and nothing may be generated from a guess.
  const problems = new Problems()
  for (const source of program.getSourceFiles()) {
    if (isStandard(source) || program.isSourceFileFromExternalLibrary(source)) continue
    const [first] = program.getSyntacticDiagnostics(source)
    if (first) problems.addDiagnostic(first)
  }
  problems.throwIfAny()
  return { program, file }
}

function compilerHost(inputs: Inputs): ts.CompilerHost {
  return {
    getSourceFile(path, version): ts.SourceFile | undefined {
      const parse = (text: string | undefined): ts.SourceFile | undefined =>
        text === undefined ? undefined : ts.createSourceFile(path, text, version, true)
      if (!path.startsWith(`${LIB_FOLDER}/`)) return parse(inputs.read(path))
      if (!libFiles.has(path)) libFiles.set(path, parse(libHost.readFile(path)))
      return libFiles.get(path)
    },
    fileExists: (path) => inputs.isFile(path),
    directoryExists: (path) => inputs.isFolder(path),
    readFile: (path) => inputs.read(path),
    realpath: ts.sys.realpath,
    writeFile: () => undefined,
    getDefaultLibLocation: () => LIB_FOLDER,
    getDefaultLibFileName: () => `${LIB_FOLDER}/lib.esnext.d.ts`,
    getCurrentDirectory: () => compilerPath('.'),
    getCanonicalFileName: (path) => (ts.sys.useCaseSensitiveFileNames ? path : path.toLowerCase()),
    useCaseSensitiveFileNames: () => ts.sys.useCaseSensitiveFileNames,
    getNewLine: () => '\n',
  }
}

function resolutionOptions(contract: string, named: string | undefined, inputs: Inputs): ts.CompilerOptions {
  const path = named ? compilerPath(named) : ts.findConfigFile(dirname(contract), (name) => inputs.isFile(name))
  if (!path) return {}
  const root = readConfig(path, inputs)
  // electron-vite and Vite keep their settings in the projects that an otherwise empty tsconfig.json refers to.
  const referenced = (root.projectReferences ?? [])
    .map((reference) => (reference.path.endsWith('.json') ? reference.path : join(reference.path, 'tsconfig.json')))
    .filter((name) => inputs.isFile(name))
    .map((name) => readConfig(compilerPath(name), inputs))
  const { options } = [root, ...referenced].find((config) => config.fileNames.includes(contract)) ?? root
  return Object.fromEntries(Object.entries(options).filter(([name]) => RESOLUTION_OPTIONS.includes(name)))
}

/** Options that this compiler doesn't know are passed over: the project may be on a newer TypeScript. */
function readConfig(path: string, inputs: Inputs): ts.ParsedCommandLine {
  const text = inputs.read(path)
  if (text === undefined) throw new CommandError(`${shown(path)} isn't a file. Name a tsconfig.json with --tsconfig.`)
  const { config, error } = ts.parseConfigFileTextToJson(path, text)
  if (error) {
    const line = text.slice(0, error.start).split('\n').length
    throw new CommandError(`${shown(path)}:${line}: ${ts.flattenDiagnosticMessageText(error.messageText, '\n')}`)
  }
  const host = { ...ts.sys, readFile: (name: string): string | undefined => inputs.read(name) }
  return ts.parseJsonConfigFileContent(config, host, dirname(path), undefined, path)
}
