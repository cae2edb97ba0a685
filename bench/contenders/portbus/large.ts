import { contract, method } from 'portbus'
import { LARGE } from '../../work/large-schemas.js'
import { Count } from '../../work/schemas.js'
import { methodsByShape } from '../../work/shapes.js'

export const large = contract(
  'large',
  methodsByShape(
    (shape) => method({ input: Count, output: LARGE[shape] }),
    (shape) => method({ input: LARGE[shape], output: Count }),
  ),
)
