#!/usr/bin/env node
import { runCommand } from './common/command.js'
import { create } from './create/command.js'
import { generateServices } from './generate/command.js'

const commands = [create, generateServices]

process.exitCode = await runCommand(commands, process.argv.slice(2), console)
