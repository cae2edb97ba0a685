import { contract, implement, method } from 'portbus'
import { serve } from 'portbus/utility'
import * as z from 'zod'

const pool = contract('pool', { entry: method({ output: z.string() }), crash: method() })

serve(implement(pool, { entry: () => import.meta.filename, crash: () => process.exit(1) }))
