export enum Unit {
  Celsius = 'c',
  Fahrenheit = 'f',
}

export interface Reading {
  city: string
  degrees: number
  at: Date
}

export interface Region {
  name: string
  population: bigint
  flag: Uint8Array | null
  languages: Set<string>
  founded: Map<string, Date>
  /** @default [] */
  parts?: Region[]
}
