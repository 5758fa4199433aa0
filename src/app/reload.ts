/** What a reload needs: which settings it cannot change, and how messages pass to the new intake. */
import { isDeepStrictEqual } from 'node:util';
import type { Problem } from '../common/problem.js';
import type { Release } from '../fhir/resource.js';
import type { Intake } from '../inbound/v2/intake.js';
import type { Origin, Receipt } from '../pipeline/receipt.js';
import type { SettingPath } from './config-file.js';
import type { ListenerOptions, ServerTlsOptions } from './options.js';
import { SettingsError, type Settings } from './settings.js';

/** The settings that are bound to an open store, socket or folder, so that only a restart applies them. */
const NEED_RESTART = [
  'data',
  'database',
  'host',
  'mllpPort',
  'httpPort',
  'drop',
  'charset',
  'limits',
  'retention',
] as const;

/** @throws SettingsError that names each changed setting which only a restart can apply. */
export function checkReloadable(running: Settings, next: Settings, release: Release): void {
  const differs = (part: (settings: Settings) => unknown): boolean =>
    !isDeepStrictEqual(part(running), part(next));
  const paths: SettingPath[] = NEED_RESTART.filter((name) => differs((each) => each[name])).map(
    (name) => [name],
  );
  if (differs(({ http }) => http.host)) paths.push(['http', 'host']);
  if (differs(({ http }) => tlsModeOf(http.tls))) paths.push(['http', 'tls']);
  if (differs(({ listeners }) => listeners?.map(socketSettingsOf))) paths.push(['listeners']);
  if ((next.fhir ?? release) !== release) paths.push(['fhir']);
  const reason = 'a reload cannot change this; put it back, or restart the bridge';
  const problems = paths.map((path): Problem => ({
    code: 102,
    reason,
    location: next.locate(path),
  }));
  if (problems.length > 0) throw new SettingsError(problems);
}

/** A reload can replace a certificate, but cannot turn TLS or client certificates on or off. */
function tlsModeOf(tls: ServerTlsOptions | undefined): 'off' | 'on' | 'mutual' {
  if (tls === undefined) return 'off';
  return tls.ca === undefined ? 'on' : 'mutual';
}

/** A listener's settings, without the allow-list and the certificates, which a reload can replace. */
function socketSettingsOf(listener: ListenerOptions): object {
  return { ...listener, allow: undefined, tls: tlsModeOf(listener.tls) };
}

/**
 * Hands each message to the current intake. An intake keeps only its own messages in order, so after
 * a reload the new one waits until the old one has finished those that it has.
 */
export class IntakeSwitch {
  /** How many messages have been handed on since the last reload, and have no receipt yet. */
  private inFlight: { count: number; emptied?: () => void } = { count: 0 };
  private handover: Promise<unknown> | undefined;

  constructor(private intake: Pick<Intake, 'receive'>) {}

  async receive(bytes: Uint8Array, origin: Origin): Promise<Receipt> {
    const { intake, handover, inFlight } = this;
    inFlight.count++;
    try {
      if (handover) await handover;
      return await intake.receive(bytes, origin);
    } finally {
      if (--inFlight.count === 0) inFlight.emptied?.();
    }
  }

  /** Resolves when the old intake has no message left. */
  async replace(intake: Pick<Intake, 'receive'>): Promise<void> {
    const { inFlight } = this;
    const emptied =
      inFlight.count > 0 && new Promise<void>((resolve) => (inFlight.emptied = resolve));
    const handover = Promise.all([this.handover, emptied]);
    [this.intake, this.handover, this.inFlight] = [intake, handover, { count: 0 }];
    await handover;
    // A message that comes from now on must not pass those that were waiting for the handover.
    await new Promise(setImmediate);
    if (this.handover === handover) this.handover = undefined;
  }
}
