#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { BridgeError } from '../common/problem.js';
import { UsageError } from './usage.js';

/** In the order that --help lists them. */
const COMMANDS: Readonly<Record<string, () => Promise<{ define(program: Command): void }>>> = {
  serve: () => import('./serve.js'),
  convert: () => import('./convert.js'),
  send: () => import('./send.js'),
  check: () => import('./check.js'),
  'dead-letters': () => import('./dead-letters.js'),
  'to-v2': () => import('./to-v2.js'),
  explain: () => import('./explain.js'),
  'order-set': () => import('./order-set.js'),
  replay: () => import('./replay.js'),
  backup: () => import('./backup.js'),
  move: () => import('./move.js'),
};

async function main(): Promise<void> {
  const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };
  const program = new Command('orderbridge')
    .description('A bridge between HL7 v2 and FHIR for orders.')
    .version(version)
    .showHelpAfterError('(--help tells more)')
    .exitOverride();
  // A run loads only its own command.
  const wanted = Object.entries(COMMANDS).filter(([name]) => name === process.argv[2]);
  for (const [, load] of wanted.length > 0 ? wanted : Object.entries(COMMANDS)) {
    (await load()).define(program);
  }
  await program.parseAsync();
}

function exitCodeFor(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  if (!(error instanceof UsageError || error instanceof BridgeError)) throw error;
  process.stderr.write(`orderbridge: ${error.message}\n`);
  return error instanceof UsageError ? 2 : 1;
}

// A reader that has seen enough, as `head` has, is no failure. A command stops by itself when
// it finds stdout closed; `serve` goes on.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code === 'EPIPE' || stream === process.stderr) return;
    process.stderr.write(`orderbridge: cannot write the output: ${error.message}\n`);
    process.exit(1);
  });
}

try {
  await main();
} catch (error) {
  process.exitCode = exitCodeFor(error);
}
