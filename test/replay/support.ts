import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Finding } from '../../src/replay/options.js';
import type { BridgeOptions } from '../../src/app/options.js';
import { replay, type ReplayRequest } from '../../src/app/replay.js';
import { settingsOf } from '../../src/app/settings.js';
import type { Store } from '../../src/store/store.js';
import { temporaryFolder } from '../support/bridge.js';
import { testIntake, type Setup } from '../inbound/v2/support.js';

/** A folder of a site's own tables, as `mappings` takes it. */
export function tables(yaml: string): string[] {
  const folder = temporaryFolder();
  writeFileSync(join(folder, 'site.yaml'), yaml);
  return [folder];
}

export const NO_GENDER = 'Patient: { elements: { gender: none } }';
export const DESCRIBED = 'OrderResponse: { elements: { description: ORC-1 } }';

export async function runReplay(options: BridgeOptions, request: Partial<ReplayRequest> = {}) {
  const findings: Finding[] = [];
  const report = async (finding: Finding) => {
    findings.push(finding);
    await request.report?.(finding);
  };
  const totals = await replay(settingsOf(options), { actor: 'test', ...request, report });
  const changes = findings.filter((finding) => finding.kind === 'resource');
  const left = findings.filter((finding) => finding.kind === 'left');
  /** Such as `update Patient`, sorted. */
  const actions = changes.map(({ action, resource }) => `${action} ${resource.split('/')[0]}`);
  return { ...totals, findings, changes, left, actions: actions.sort() };
}

/** An intake that has received these messages, and stays open as a running bridge does. */
export async function filled(messages: readonly (string | Uint8Array)[], setup: Setup = {}) {
  const parts = await testIntake(setup);
  for (const message of messages) await parts.receive(message);
  return {
    ...parts,
    replay: (options: BridgeOptions = {}, request: Partial<ReplayRequest> = {}) =>
      runReplay({ data: parts.data, ...options }, request),
  };
}

export async function allVersions(store: Store) {
  return (await store.history({ limit: 10_000 })).items.reverse();
}

/** Every resource as it stands, by reference. */
export async function contents(store: Store) {
  const latest = new Map((await allVersions(store)).map((v) => [`${v.type}/${v.id}`, v.json]));
  return Object.fromEntries(
    [...latest].flatMap(([name, json]) => (json ? [[name, JSON.parse(json)]] : [])),
  );
}
