import * as z from 'zod'

// The page's Content Security Policy forbids eval. Unless this runs before any schema is made, zod tries it once.
z.config({ jitless: true })
