import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { checkBridge } from '../../../src/app/check.js';
import { replay } from '../../../src/app/replay.js';
import { readSettings } from '../../../src/app/settings.js';
import { configFile, spawnCommand, temporaryFolder, testBridge } from '../../support/bridge.js';
import { field, message, order, pid, result } from '../../support/messages.js';
import { testIntake } from './support.js';

const SENDERS = `
senders:
  - ignore: PID-5.1 = ZZTEST
  - { application: LAB_A, mappings: a }
  - { application: LAB_B, mappings: b, ignore: [OBR-4.1 = QC] }
`;
const from = (lab: string, n: number, more = {}) =>
  result({
    from: `${lab}|X`,
    placer: `P${n}`,
    filler: `F${n}`,
    test: '1001^Local test^L',
    ...more,
  });
const MESSAGES = [
  from('LAB_A', 1),
  from('LAB_B', 2),
  from('LAB_C', 3),
  from('LAB_A', 4, { patient: pid('9', 'ZZTest^A') }),
];
/** Each laboratory's 1001 beside the site's 1001, which LAB_C has no table against. */
const CODES = [
  ['1001', '2823-3'],
  ['1001', '2951-2'],
  ['1001', 'SITE'],
];

/** A site with a table of its own, and one for each of two laboratories. */
function site() {
  const folder = temporaryFolder();
  for (const [name, row] of Object.entries({ site: 'LN,SITE', a: 'LN,2823-3', b: 'LN,2951-2' })) {
    mkdirSync(join(folder, name));
    writeFileSync(join(folder, name, 'local-codes.csv'), `Local code,System,Code\n1001,${row}\n`);
  }
  const write = (senders: string) =>
    configFile(`fhir: r4\ndata: store\nmappings: site\n${senders}`, folder);
  return { folder, write, config: write(SENDERS), data: join(folder, 'store') };
}

const codesIn = (resources) =>
  resources
    .filter(({ resourceType }) => resourceType === 'DiagnosticReport')
    .map(({ code }) => code.coding.map((each) => each.code))
    .sort();

describe("a sender's own tables and conditions", () => {
  it('hold in serve, for that sender alone, and are read again by a reload', async () => {
    const { config, data, folder } = site();
    const bridge = await testBridge({ config, data });
    for (const each of MESSAGES) expect(field(await bridge.send(each), 'MSA-1')).toBe('AA');
    expect(codesIn(await bridge.search('DiagnosticReport'))).toEqual(CODES);
    expect(await bridge.search('Patient')).toHaveLength(1);

    writeFileSync(join(folder, 'a', 'local-codes.csv'), 'Local code,System,Code\n1001,LN,6298-4\n');
    await bridge.reload();
    await bridge.send(from('LAB_A', 5));
    expect(codesIn(await bridge.search('DiagnosticReport'))).toContainEqual(['1001', '6298-4']);
  });

  it('hold in replay, which takes out what an ignored message made and can bring it back', async () => {
    const { write, data } = site();
    const bridge = await testBridge({ config: write(''), data });
    for (const each of MESSAGES) await bridge.send(each);
    const replayWith = (senders: string) =>
      replay(readSettings(write(senders)), { actor: 'test', report() {} });
    await replayWith(SENDERS);
    expect(codesIn(await bridge.search('DiagnosticReport'))).toEqual(CODES);
    await replayWith('');
    expect(await bridge.search('DiagnosticReport')).toHaveLength(4);
  });

  it('hold in convert and explain', async () => {
    const { config, folder } = site();
    const file = join(folder, 'in.hl7');
    writeFileSync(file, MESSAGES.join(''));
    const run = (command: string) =>
      spawnCommand([command, file, '--config', config, '--format', 'ndjson']).ended;
    const [converted, explained] = [await run('convert'), await run('explain')];
    const entries = converted.stdout
      .trim()
      .split('\n')
      .flatMap((line) => JSON.parse(line).entry);
    expect(codesIn(entries.map(({ resource }) => resource))).toEqual(CODES);
    expect(
      explained.stdout
        .trim()
        .split('\n')
        .map((line) => /2951-2/.test(line)),
    ).toEqual([false, true, false]);
    for (const { code, stderr } of [converted, explained]) {
      expect([code, stderr]).toEqual([
        0,
        expect.stringMatching(/skipped: .*message 4.*PID-5.1 = ZZTEST/),
      ]);
    }
  });

  it('are checked, and a fault names its file and line', async () => {
    const { write, folder } = site();
    const check = async (senders: string) => checkBridge(readSettings(write(senders)));
    await expect(check('senders:\n  - ignore:\n    - PID-5\n    - PDI-5 = X')).rejects.toThrow(
      /bridge.yaml:7, senders\[1\].ignore\[2\]: v2 has no segment PDI/,
    );
    await expect(check('senders:\n  - mappings: c')).rejects.toThrow(
      /bridge.yaml:5, senders\[1\].mappings.*does not exist/,
    );
    writeFileSync(join(folder, 'b', 'rows.yaml'), 'Patient:\n  elements:\n    birthDat: PID-7\n');
    await expect(check(SENDERS)).rejects.toThrow(/rows.yaml:3/);
  });
});

it('ignores a message only if all its orders meet a condition, and logs which', async () => {
  const senders = [
    { ignore: ['PID-5.1 = ZZTEST'] },
    { application: 'CPOE', ignore: ['OBR-4.1 = QC'] },
  ];
  const { receive, current } = await testIntake({ senders });
  expect(await receive(order({ patient: pid('9', 'ZZTEST^A') }))).toMatchObject({
    outcome: 'skipped',
    codes: ['AA'],
    problems: [{ reason: expect.stringContaining('PID-5.1 = ZZTEST') }],
  });
  expect((await receive(message({ type: 'SIU^S12' }, pid('9', 'ZZTEST^A')))).codes).toEqual(['AA']);
  expect((await receive(order({ test: 'QC^Control' }))).outcome).toBe('skipped');
  expect(await current('Order')).toEqual([]);
  const mixed = message({}, pid(), 'ORC|NW|P1', 'OBR|1|P1||QC', 'ORC|NW|P2', 'OBR|1|P2||K');
  expect((await receive(mixed)).outcome).toBe('accepted');
});
