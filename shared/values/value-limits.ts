export interface ValueLimits {
  readonly maxMessageBytes: number
  readonly maxDepth: number
  readonly maxNodes: number
}
