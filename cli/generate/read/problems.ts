import { ts } from 'ts-morph'
import { CommandError } from '../../common/command.js'
import { shown } from '../../common/paths.js'

export function placeOf(file: ts.SourceFile, position: number): string {
  const { line, character } = file.getLineAndCharacterOfPosition(position)
  return `${shown(file.fileName)}:${line + 1}:${character + 1}`
}

/** Collects what is wrong with the contracts, so that one run reports all of it. */
export class Problems {
  readonly #lines = new Set<string>()
  readonly #places = new Set<string>()
  readonly warnings = new Set<string>()
  /** Counts repeats too, so that a caller can tell whether its own step failed. */
  count = 0

  add(node: ts.Node, message: string, position: number = node.getStart()): void {
    const place = placeOf(node.getSourceFile(), position)
    this.count++
    this.#places.add(place)
    this.#lines.add(`${place}: ${message}`)
  }

  addUnlessKnown(node: ts.Node, message: string): void {
    if (!this.#places.has(placeOf(node.getSourceFile(), node.getStart()))) this.add(node, message)
  }

  warn(node: ts.Node, message: string): void {
    this.warnings.add(`${placeOf(node.getSourceFile(), node.getStart())}: warning: ${message}`)
  }

  /** Adds the compiler's complaint, unless the generator has one of its own about the same place. */
  addDiagnostic({ file, start = 0, messageText }: ts.Diagnostic): void {
    if (!file || this.#places.has(placeOf(file, start))) return
    this.add(file, ts.flattenDiagnosticMessageText(messageText, '\n'), start)
  }

  throwIfAny(): void {
    if (this.#lines.size > 0) throw new CommandError([...this.#lines].join('\n'))
  }
}
