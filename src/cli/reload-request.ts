/** The work of `orderbridge reload`. */
import { Agent, fetch } from 'undici';
import { resolveHttp } from '../app/resolve-http.js';
import { SettingsChecker } from '../app/settings-checker.js';
import { BridgeError, quote, reasonOf } from '../common/problem.js';
import { formatAddress } from '../mllp/socket.js';
import { settingsFrom } from './options.js';
import { tlsFrom, type TlsFlags } from './tls-flags.js';
import { UsageError } from './usage.js';

export interface ReloadFlags extends TlsFlags {
  readonly config?: string;
  readonly url?: string;
}

interface Answer {
  readonly warnings?: string[];
  /** Of an OperationOutcome, in any release. */
  readonly issue?: { diagnostics?: string; details?: string | { text?: string } }[];
}

/** A server that listens on every address is reached on loopback. */
const LOOPBACK: Readonly<Record<string, string>> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

/**
 * Posts to /reload, and gives the warnings of the new settings.
 * @throws BridgeError if the bridge keeps its old ones.
 */
export async function requestReload(flags: ReloadFlags): Promise<string[]> {
  const settings = await settingsFrom({ config: flags.config });
  // Faults are the bridge's to report: this user may not be able to read every secret.
  const http = resolveHttp(settings, new SettingsChecker(settings.locate));
  const own = `${http.tls ? 'https' : 'http'}://${formatAddress(LOOPBACK[http.host] ?? http.host, http.port)}`;
  const base = (flags.url ?? own).replace(/\/+$/, '');
  if (!/^https?:\/\//.test(base) || !URL.canParse(base)) {
    throw new UsageError(`--url: ${quote(base)} is no http or https URL`);
  }
  // The variable wins, since the file may already hold a token that the bridge does not know yet.
  const token = process.env.ORDERBRIDGE_TOKEN || http.token;
  const headers = {
    accept: 'application/json',
    ...(token && { authorization: `Bearer ${token}` }),
  };
  const dispatcher = new Agent({ connect: await tlsFrom(flags) });
  try {
    const response = await fetch(`${base}/reload`, {
      method: 'POST',
      headers,
      dispatcher,
      redirect: 'error',
    }).catch((error: unknown) => {
      throw new BridgeError(
        207,
        `no bridge answers at ${base}: ${reasonOf((error as Error).cause ?? error)}`,
      );
    });
    const { warnings, issue = [] } = (await response.json().catch(() => ({}))) as Answer;
    if (response.ok && warnings !== undefined) return warnings;
    const causes = issue.map(
      ({ diagnostics, details }) =>
        diagnostics ?? (typeof details === 'object' ? details.text : details),
    );
    throw new BridgeError(
      207,
      `nothing was reloaded: ${causes.join('\n') || `the answer was ${response.status}`}`,
    );
  } finally {
    await dispatcher.close();
  }
}
