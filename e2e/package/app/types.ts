import { contract, implement, method } from 'portbus'
import { createHost } from 'portbus/main'
import { z } from 'zod'

const greeter = contract('greeter', { greet: method({ input: z.object({ name: z.string() }), output: z.string() }) })
const host = createHost()
host.register(implement(greeter, () => ({ greet: ({ name }) => name.toUpperCase() })))

export const greeting: Promise<string> = host.use(greeter).greet({ name: 'Ada' })

// @ts-expect-error If the package's types had decayed to `any`, this would pass.
host.use(greeter).greet({ name: 42 })
