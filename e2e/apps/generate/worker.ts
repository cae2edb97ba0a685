import { serve } from 'portbus/utility'
import { AtlasServiceBase } from './generated/host/atlas.host.generated.js'

class Atlas extends AtlasServiceBase {
  survey(region) {
    return [process.type, region]
  }
}

serve(new Atlas())
