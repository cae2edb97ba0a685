import { dirname } from 'node:path'
import * as z from 'zod'
import { messageOf } from '../../../shared/base/bus-error.js'
import type { Log } from '../../../shared/base/log.js'
import { fs } from '../../paths/fs.js'
import { keyOf, type PathGrant } from '../../paths/path-grants.js'
import { writeAtomically } from './draft.js'
import { unlessMissing } from './failures.js'
import { sweep } from './leftovers.js'

const MAX_PER_WINDOW = 100
const Saved = z.record(z.string(), z.array(z.object({ path: z.string().min(1), origin: z.string().optional() })))

/** Keeps the admitted paths of some windows across restarts, by their names. */
export class Remembered {
  private byName = new Map<string, PathGrant[]>()
  saving: Promise<void> = Promise.resolve()

  constructor(
    private readonly file: string,
    private readonly names: readonly string[],
    private readonly log: Log,
  ) {}

  async load(): Promise<void> {
    if (this.names.length === 0) return
    void sweep(dirname(this.file))
    try {
      const text = await fs.readFile(this.file, 'utf8').catch(unlessMissing)
      this.byName = new Map(Object.entries(Saved.parse(JSON.parse(text ?? '{}'))))
    } catch (error) {
      this.log.warn(`${this.file} can't be read, so the user has to pick those paths again: ${messageOf(error)}`)
    }
  }

  of(name: string): PathGrant[] {
    return (this.names.includes(name) && this.byName.get(name)) || []
  }

  add(name: string, grant: PathGrant): void {
    if (!this.names.includes(name)) return
    const others = this.of(name).filter((each) => keyOf(each) !== keyOf(grant))
    this.byName.set(name, [...others, grant].slice(-MAX_PER_WINDOW))
    const bytes = Buffer.from(JSON.stringify(Object.fromEntries(this.byName)))
    this.saving = this.saving
      .then(() => writeAtomically({ real: this.file, shown: this.file }, bytes))
      .catch((error) => this.log.warn(`${this.file} can't be written: ${messageOf(error)}`))
  }
}
