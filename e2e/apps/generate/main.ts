import { createHost, exposeToTests } from 'portbus/main'
import { fileOf, openWindow } from '../../support/in-main.js'
import { WeatherServiceBase } from './generated/host/weather.host.generated.js'
import { atlasContract } from './generated/shared/atlas.shared.generated.js'
import { Unit, weatherContract } from './generated/shared/weather.shared.generated.js'

class Weather extends WeatherServiceBase {
  #watchers = 0

  getForecast({ city, days }) {
    return Array.from({ length: days }, (_, day) => this.#reading(city, day))
  }

  getCurrent(city) {
    return this.#reading(city, 0)
  }

  convert(degrees, to) {
    return to === Unit.Fahrenheit ? degrees * 1.8 + 32 : (degrees - 32) / 1.8
  }

  async *watch(city) {
    this.#watchers++
    try {
      for (let day = 0; ; day++) yield this.#reading(city, day)
    } finally {
      this.#watchers--
    }
  }

  watchers() {
    return this.#watchers
  }

  #reading(city, day) {
    return { city, degrees: 20 + day, at: new Date(Date.UTC(2030, 0, 1 + day)) }
  }
}

const host = createHost()
exposeToTests(host)
host.register(new Weather())
host.spawn(fileOf('worker.js'), { serves: [atlasContract] })
await openWindow(host, { name: 'page', call: [weatherContract, atlasContract] })
await host.start()
