import * as z from 'zod'
import { contract, method } from '../contract/contract.js'
import { Path } from './path.js'

const Picker = z
  .object({
    title: z.string().nullish(),
    /** With or without the dot. */
    allowedExtensions: z.array(z.string()).nullish(),
    initialDirectory: Path.or(z.literal('')).nullish(),
    defaultFileName: Path.or(z.literal('')).nullish(),
  })
  .nullish()
const Picked = z.object({ path: z.string().nullable() })
const Button = z.int().min(0)

/** What the user picks, the `file` service admits for the caller's window. */
export const dialog = contract(
  'dialog',
  {
    openFile: method({ input: Picker, output: Picked }),
    /** The list is empty on cancel. */
    openFiles: method({ input: Picker, output: z.object({ paths: z.array(z.string()) }) }),
    openDirectory: method({ input: Picker, output: Picked }),
    saveFile: method({ input: Picker, output: Picked }),
    /** `response` is the index of the button that was pressed. */
    message: method({
      input: z.object({
        message: z.string(),
        title: z.string().optional(),
        detail: z.string().optional(),
        type: z.enum(['none', 'info', 'error', 'question', 'warning']).optional(),
        buttons: z.array(z.string()).max(16).optional(),
        defaultId: Button.optional(),
        cancelId: Button.optional(),
        checkboxLabel: z.string().optional(),
      }),
      output: z.object({ response: z.number(), checkboxChecked: z.boolean() }),
    }),
  },
  { timeoutMs: Infinity },
)
