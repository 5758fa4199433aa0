/** Parses the command line, runs the command, and sets the exit code. */
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { BridgeError } from '../common/problem.js';
import { UsageError } from './usage.js';

/**
 * The loader of each command by name, in the order that --help lists them. A run loads only its
 * own.
 */
export type Commands = Readonly<Record<string, () => Promise<{ define(program: Command): void }>>>;

/** Runs the command that `process.argv` names. */
export async function run(commands: Commands): Promise<void> {
  watchOutput();
  try {
    await parseAndRun(commands);
  } catch (error) {
    process.exitCode = exitCodeFor(error);
  }
}

async function parseAndRun(commands: Commands): Promise<void> {
  const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };
  const program = new Command('orderbridge')
    .description('A bridge between HL7 v2 and FHIR for orders.')
    .version(version)
    .showHelpAfterError('(--help tells more)')
    .exitOverride();
  const wanted = Object.entries(commands).filter(([name]) => name === process.argv[2]);
  for (const [, load] of wanted.length > 0 ? wanted : Object.entries(commands)) {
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

/**
 * A reader that has seen enough, as `head` has, is no failure. A command stops by itself when it
 * finds stdout closed; `serve` goes on.
 */
function watchOutput(): void {
  for (const stream of [process.stdout, process.stderr]) {
    stream.on('error', (error: NodeJS.ErrnoException) => {
      if (error.code === 'EPIPE' || stream === process.stderr) return;
      process.stderr.write(`orderbridge: cannot write the output: ${error.message}\n`);
      process.exit(1);
    });
  }
}
