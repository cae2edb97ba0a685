import type { Reading, Region, Unit } from './models/weather.js'

/** @service weather */
export interface WeatherService {
  /** The forecast, a day an entry. */
  getForecast(params: {
    city: string
    /** @default 5 */
    days?: number
  }): Promise<Reading[]>
  getCurrent(city: string): Promise<Reading>
  convert(degrees: number, to: Unit): Promise<number>
  watch(city: string): AsyncIterable<Reading>
  watchers(): Promise<number>
}

/** @service atlas */
export interface AtlasService {
  /** Gives the region back, with the kind of process that it went through. */
  survey(region: Region): Promise<[string, Region]>
}
