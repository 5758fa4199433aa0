/** What a reload needs: which settings it cannot change, and how messages pass to the new intake. */
import { isDeepStrictEqual } from 'node:util';
import type { Problem } from '../common/problem.js';
import type { Intake } from '../inbound/v2/intake.js';
import type { Origin, Receipt } from '../pipeline/receipt.js';
import type { SettingPath } from './config-file.js';
import { SettingsError, type Settings } from './settings.js';

/** These are bound to an open store, socket or folder. Each has the part of it that must stay. */
const FIXED: readonly [SettingPath, (settings: Settings) => unknown][] = [
  ...(
    [
      'data',
      'database',
      'host',
      'mllpPort',
      'httpPort',
      'drop',
      'charset',
      'limits',
      'retention',
    ] as const
  ).map((name): [SettingPath, (settings: Settings) => unknown] => [
    [name],
    (settings) => settings[name],
  ]),
  [['http', 'host'], ({ http }) => http.host],
  [['http', 'tls'], ({ http }) => [http.tls !== undefined, http.tls?.ca !== undefined]],
  [
    ['listeners'],
    ({ listeners }) =>
      listeners?.map(({ tls, ...rest }) => ({
        ...rest,
        allow: undefined,
        tls: [tls !== undefined, tls?.ca !== undefined],
      })),
  ],
];

/** @throws SettingsError that names each changed setting which only a restart can apply. */
export function checkReloadable(running: Settings, next: Settings, release: string): void {
  const changed = FIXED.filter(([, part]) => !isDeepStrictEqual(part(running), part(next)));
  const paths = changed.map(([path]) => path);
  if ((next.fhir ?? release) !== release) paths.push(['fhir']);
  const reason = 'a reload cannot change this; put it back, or restart the bridge';
  const problems = paths.map((path): Problem => ({
    code: 102,
    reason,
    location: next.locate(path),
  }));
  if (problems.length > 0) throw new SettingsError(problems);
}

/**
 * Hands each message to the current intake. An intake keeps only its own messages in order, so after
 * a reload the new one waits until the old one has finished those that it has.
 */
export class IntakeSwitch {
  private readonly inHand = new Set<Promise<unknown>>();
  private handover: Promise<unknown> | undefined;

  constructor(private intake: Pick<Intake, 'receive'>) {}

  receive(bytes: Uint8Array, origin: Origin): Promise<Receipt> {
    const { intake, handover } = this;
    const receipt = handover
      ? handover.then(() => intake.receive(bytes, origin))
      : intake.receive(bytes, origin);
    const done = (): boolean => this.inHand.delete(receipt);
    this.inHand.add(receipt);
    receipt.then(done, done);
    return receipt;
  }

  /** Resolves when the old intake has no message left. */
  async replace(intake: Pick<Intake, 'receive'>): Promise<void> {
    const handover = Promise.allSettled(this.inHand);
    [this.intake, this.handover] = [intake, handover];
    await handover;
    // A message that comes from now on must not pass those that were waiting for the handover.
    await new Promise(setImmediate);
    if (this.handover === handover) this.handover = undefined;
  }
}
