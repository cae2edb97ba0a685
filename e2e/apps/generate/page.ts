import { connect } from 'portbus/renderer'
import { AtlasServiceClient } from './generated/client/atlas.client.generated.js'
import { WeatherServiceClient } from './generated/client/weather.client.generated.js'

Object.assign(window, { weather: new WeatherServiceClient(connect()), atlas: new AtlasServiceClient(connect()) })
