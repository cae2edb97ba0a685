import type { Client } from '../contender.js'

export const { client } = window as unknown as { client: Client }
