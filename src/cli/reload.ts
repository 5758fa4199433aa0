import type { Command } from 'commander';
import type { ReloadFlags } from './reload-request.js';

export function define(program: Command): void {
  program
    .command('reload')
    .description('have a running bridge read its settings, tables and modules again')
    .option('--config <file>', "the bridge's settings file, for its address and token")
    .option(
      '--url <url>',
      "the bridge's address (default: from the settings, else http://127.0.0.1:8080)",
    )
    .option('--tls-ca <file>', "the authority of the bridge's certificate (PEM)")
    .option('--tls-cert <file>', 'our own certificate, for mutual TLS (PEM)')
    .option('--tls-key <file>', 'its key; a passphrase comes from ORDERBRIDGE_TLS_PASSPHRASE')
    .action(async (flags: ReloadFlags) => {
      const { requestReload } = await import('./reload-request.js');
      for (const warning of await requestReload(flags)) console.error(`warning: ${warning}`);
      console.log('Reloaded.');
    });
}
