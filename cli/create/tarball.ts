import { readdirSync, readFileSync } from 'node:fs'
import { join, posix } from 'node:path'
import { gzipSync } from 'node:zlib'
import type { OwnPackage } from '../common/own-package.js'
import { filesIn } from './files-in.js'

const BLOCK = 512
const ALWAYS_PACKED = ['LICENSE', 'README.md', 'package.json']

/** The package as npm installs it. `npm pack` won't do: it may run the build, which an installed copy doesn't have. */
export function tarballOf({ folder, manifest }: OwnPackage): Buffer {
  const files = readdirSync(folder)
    .sort()
    .flatMap((name): [string, Buffer][] => {
      if (ALWAYS_PACKED.includes(name)) return [[name, readFileSync(join(folder, name))]]
      if (!manifest.files.includes(name)) return []
      return filesIn(join(folder, name)).map(([path, content]) => [`${name}/${path}`, content])
    })
  const entries = files.flatMap(([path, content]) => [
    header(`package/${path}`, content.length),
    content,
    Buffer.alloc((BLOCK - (content.length % BLOCK)) % BLOCK),
  ])
  return gzipSync(Buffer.concat([...entries, Buffer.alloc(2 * BLOCK)]))
}

/** A ustar header for a plain file, with no owner and no time. */
function header(path: string, size: number): Buffer {
  const block = Buffer.alloc(BLOCK)
  const octal = (value: number, digits: number): string => `${value.toString(8).padStart(digits, '0')}\0`
  const [mode, user, group, time] = [octal(0o644, 7), octal(0, 7), octal(0, 7), octal(0, 11)]
  const [blankChecksum, plainFile] = [' '.repeat(8), '0']
  block.write(posix.basename(path), 0, 100)
  block.write(mode + user + group + octal(size, 11) + time + blankChecksum + plainFile, 100)
  block.write('ustar\x0000', 257)
  block.write(posix.dirname(path), 345, 155)
  const checksum = block.reduce((sum, byte) => sum + byte, 0)
  block.write(octal(checksum, 6), 148)
  return block
}
