import * as z from 'zod'

// The page's Content Security Policy forbids eval. This must run before the first schema is made.
z.config({ jitless: true })
