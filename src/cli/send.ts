import { InvalidArgumentError, Option, type Command } from 'commander';
import { parseAddress, type Address } from '../app/address.js';
import type { SendFlags } from './send-files.js';

const LONGEST_TIMEOUT = 86_400;

export function define(program: Command): void {
  program
    .command('send')
    .description('send v2 messages over MLLP and print the replies')
    .argument('[file...]', 'files or folders; - or none for standard input')
    .requiredOption('--to <host:port>', 'the MLLP listener', toAddress)
    .option('--timeout <seconds>', 'how long to wait for a connection or a reply', toSeconds, 30)
    .addOption(
      new Option('--wait <reply>', 'in enhanced mode, which reply to wait for')
        .choices(['first', 'application'])
        .default('first'),
    )
    .addOption(new Option('--mllp-release <n>', 'the MLLP release').choices(['1', '2']))
    .option('--tls', 'use TLS; each --tls-* flag implies it')
    .option('--tls-ca <file>', "the authority of the listener's certificate (PEM)")
    .option('--tls-cert <file>', 'our own certificate, for mutual TLS (PEM)')
    .option('--tls-key <file>', 'its key; a passphrase comes from ORDERBRIDGE_TLS_PASSPHRASE')
    .option('--tls-servername <name>', "the name in the listener's certificate, if not the host")
    .option('-q, --quiet', 'print only the messages that are not accepted')
    .action(async (paths: string[], flags: SendFlags) => {
      const { sendFiles } = await import('./send-files.js');
      process.exitCode = (await sendFiles(paths, flags)) ? 0 : 1;
    });
}

function toAddress(text: string): Address {
  const address = parseAddress(text);
  if (address !== undefined) return address;
  throw new InvalidArgumentError('Expected HOST:PORT, such as localhost:2575 or [::1]:2575.');
}

function toSeconds(text: string): number {
  const seconds = Number(text);
  if (seconds > 0 && seconds <= LONGEST_TIMEOUT) return seconds;
  throw new InvalidArgumentError(`Expected a number of seconds, up to ${LONGEST_TIMEOUT}.`);
}
