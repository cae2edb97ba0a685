import { expect, test } from 'vitest'
import manifest from '../../package.json' with { type: 'json' }
import { CommandError, defineCommand, runCommand } from './command.js'

const pack = defineCommand({
  name: 'pack box',
  summary: 'Pack a box',
  operands: ['DIR'],
  options: {
    item: { short: 'i', value: 'NAME', multiple: true, help: 'What goes in' },
    label: { value: 'TEXT', help: 'What it says' },
    fragile: { help: 'Fail' },
  },
  async run({ values, operands }, output) {
    if (values.fragile) throw new CommandError('It broke.')
    output.log(JSON.stringify([values, operands]))
    return 0
  },
})

async function run(line: string) {
  const result = { out: '', error: '' }
  const output = {
    log: (text: string) => Object.assign(result, { out: text }),
    error: (text: string) => Object.assign(result, { error: text }),
  }
  const code = await runCommand([pack], line.split(' ').filter(Boolean), output)
  return { code, ...result }
}

test('a command gets its options and operands', async () => {
  const { code, out } = await run('pack box -i a here --item=b --label=-x')
  expect([code, JSON.parse(out)]).toEqual([0, [{ item: ['a', 'b'], label: '-x' }, ['here']]])
})

test('a failure exits with 1 and shows only its message', async () => {
  expect(await run('pack box here --fragile')).toEqual({ code: 1, out: '', error: 'It broke.' })
})

test.each([
  ['--help', 'pack box DIR  Pack a box'],
  ['pack -h', 'pack box DIR  Pack a box'],
  ['pack box --help', '-i, --item NAME   What goes in'],
  ['--version', manifest.version],
  ['pack box -v', manifest.version],
])('"%s" answers and exits with 0', async (line, text) => {
  expect(await run(line)).toEqual({ code: 0, out: expect.stringContaining(text), error: '' })
})

test.each([
  ['', 'Name a command: "portbus pack box".\nRun "portbus --help"'],
  ['--nope', 'Name a command'],
  ['pack bag --help', 'Unknown command "pack bag"'],
  ['pack box', 'DIR is missing.\nRun "portbus pack box --help"'],
  ['pack box my folder', 'Unexpected argument "folder"'],
  ['pack box here --nope', 'Unknown option --nope.'],
  ['pack box here --constructor', 'Unknown option --constructor.'],
  ['pack box here -i', '-i needs a value'],
  ['pack box here --label --fragile', '--label needs a value'],
  ['pack box here --fragile=no', '--fragile takes no value'],
  ['pack box here --label a --label b', '--label is given twice'],
])('"%s" is a usage error', async (line, text) => {
  expect(await run(line)).toEqual({ code: 2, out: '', error: expect.stringContaining(text) })
})
