import { z } from 'zod'

// The pages' Content Security Policy forbids eval. This must run before the first schema is made.
z.config({ jitless: true })
