import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readSettings } from '../../src/app/settings.js';
import { resolveSettings } from '../../src/app/resolve.js';
import { Dispatcher } from '../../src/outbox/dispatcher.js';
import { loadMapper } from '../../src/mapping/load.js';
import { CodeTranslator } from '../../src/outbox/translate.js';
import { parse } from '../../src/v2/parse.js';
import { testIntake } from '../inbound/v2/support.js';
import {
  configFile,
  eventually,
  spawnCommand,
  temporaryFolder,
  testBridge,
} from '../support/bridge.js';
import {
  acknowledgement,
  field,
  message,
  minute,
  order,
  pid,
  response,
  result,
  segment,
} from '../support/messages.js';
import { fhirServer, mllpPeer } from '../support/peers.js';

const SIDES = [
  { side: 'placer', destination: 'ehr' },
  { side: 'filler', destination: 'lab' },
];
const address = ({ port }) => `127.0.0.1:${port}`;
const ids = ({ received }) => received.map((each) => field(each, 'MSH-10'));
const inSection = (text: string, section: string) =>
  text.replace(/\rOBR.*/, (obr) => obr + '|'.repeat(25 - obr.split('|').length) + section);

/** An intake whose routes all forward, and a way to see what each message has queued. */
async function routing(routes, setup = {}) {
  const parts = await testIntake({
    routes: routes.map((route) => ({ forward: true, ...route })),
    ...setup,
  });
  async function queued(text: string, origin = {}) {
    const { messageId } = await parts.receive(text, origin);
    const { items } = await parts.store.outbox.list({ messageId, oldestFirst: true });
    const all = await Promise.all(items.map(({ id }) => parts.store.outbox.get(id)));
    return all.map((each) => ({ ...each, text: Buffer.from(each.payload).toString() }));
  }
  const whereTo = async (text: string, origin = {}) =>
    (await queued(text, origin)).map(({ destination }) => destination).sort();
  return { ...parts, queued, whereTo };
}

describe('between an EHR and a laboratory', () => {
  async function setUp(more = {}) {
    const [ehr, lab] = [await mllpPeer(), await mllpPeer()];
    const options = {
      fhir: 'r4',
      placer: address(ehr),
      filler: address(lab),
      forward: true,
      ...more,
    };
    return { ehr, lab, options, bridge: await testBridge(options) };
  }

  it('takes the order to one, the answer and the result to the other, and shows all in FHIR', async () => {
    const { ehr, lab, bridge } = await setUp();
    const answer = response({ id: 'R1', answers: 'O1', patient: null });
    lab.answer = (_, send) => send(answer);
    // Latin-1, with a Z segment, padding and no final CR: none of it may change.
    const text = `${order({ id: 'O1', charset: '8859/1', patient: pid('1', 'Åberg^Åsa') })}ZXY|a\\T\\b|| `;
    const sent = Buffer.from(text, 'latin1');
    await bridge.send(sent);
    await bridge.send(sent);
    await eventually(() => expect(ehr.received).toEqual([answer]));
    expect(lab.bytes).toEqual([sent]);
    expect(await bridge.search('Task')).toMatchObject([{ status: 'accepted' }]);

    const report = result({ patient: pid('1', 'Åberg^Åsa') });
    await bridge.send(report);
    await eventually(() => expect(ehr.received).toEqual([answer, report]));
    expect(lab.received).toHaveLength(1);
    expect(await bridge.search('Observation')).toHaveLength(1);
  });

  it('rejects an order that the laboratory refuses, tells the EHR, and keeps a dead letter', async () => {
    const { ehr, lab, bridge } = await setUp();
    lab.answer = (text, send) => send(acknowledgement(text, 'AE', 'ERR|||103|E||||Unknown test'));
    await bridge.send(order({ id: 'O1' }));
    await eventually(() => expect(ehr.received).toHaveLength(1));
    expect(['MSA-1', 'MSA-2'].map((at) => field(ehr.received[0], at))).toEqual(['AE', 'O1']);
    expect(await bridge.search('Task')).toMatchObject([{ status: 'rejected' }]);
    await eventually(async () => {
      expect(await (await bridge.get('/metrics')).text()).toContain(
        'dead_letters{destination="filler"} 1',
      );
    });
  });

  it('has the order accepted after all, when its dead letter is retried with a mended table', async () => {
    const [ehr, lab, folder] = [await mllpPeer(), await mllpPeer(), temporaryFolder()];
    const writeCodes = (row: string) =>
      writeFileSync(join(folder, 'local-codes.csv'), `Local code,Local system,System,Code\n${row}`);
    writeCodes('');
    const destinations = [{ name: 'filler', address: address(lab), mappings: [folder] }];
    const { bridge } = await setUp({ placer: address(ehr), filler: address(lab), destinations });
    lab.answer = (text, send) =>
      send(
        text.includes('1001^Potassium') ? response({ answers: 'O1' }) : acknowledgement(text, 'AE'),
      );
    await bridge.send(order({ id: 'O1' }));
    await eventually(() => expect(ehr.received).toHaveLength(1));

    writeCodes('1001,99LAB,LN,2823-3');
    await bridge.reload();
    expect(
      (await spawnCommand(['dead-letters', 'retry', '--all', '--data', bridge.data]).ended).code,
    ).toBe(0);
    await eventually(() => expect(field(ehr.received[1], 'ORC-1')).toBe('OK'));
    expect(await bridge.search('Task')).toMatchObject([{ status: 'accepted' }]);
  });

  it('keeps the order of arrival through an outage and a restart', async () => {
    const { lab, bridge, options } = await setUp();
    await lab.stop();
    const cancel = { control: 'CA', at: minute(1) };
    const sent = [
      order({ id: 'A1' }),
      order({ id: 'A2', ...cancel }),
      order({ id: 'B1', placer: 'P2' }),
    ];
    for (const each of sent) await bridge.send(each);
    await bridge.close();
    await lab.start();
    await testBridge({ ...options, data: bridge.data });
    await eventually(() => expect(lab.received).toEqual(sent));
  });

  it('does not forward a message again when a peer echoes what it gets', async () => {
    const { ehr, lab, bridge } = await setUp();
    lab.answer = async (text, send) => (await bridge.send(text), send(acknowledgement(text)));
    await bridge.send(order({ id: 'A1' }));
    await bridge.send(order({ id: 'A2', control: 'CA', at: minute(1) }));
    await bridge.send(result({ id: 'R1', placer: 'P2' }));
    await eventually(async () => {
      const { messages } = await (await bridge.get('/messages')).json();
      expect(messages.filter(({ outcome }) => outcome === 'duplicate')).toHaveLength(2);
      expect([ids(lab), ids(ehr)]).toEqual([['A1', 'A2'], ['R1']]);
    });
  });
});

describe('a route', () => {
  it('forwards only if it says so, and the most specific one decides', async () => {
    const { whereTo } = await routing([
      ...SIDES,
      { application: 'REFLAB', destination: 'reference' },
      { application: 'POCT', destination: 'poct', forward: false },
    ]);
    expect(await whereTo(order())).toEqual(['lab']);
    expect(await whereTo(order({ placer: 'P2', to: 'RefLab|X' }))).toEqual(['reference']);
    expect(await whereTo(order({ placer: 'P3', to: 'POCT|X' }))).toEqual([]);
    expect(await whereTo(result())).toEqual(['ehr']);
  });

  it('chooses by type and by condition, and several may take one message, each peer once', async () => {
    const { whereTo } = await routing([
      ...SIDES,
      { types: ['oru^r01'], destination: 'archive' },
      { types: ['ORU'], when: 'OBX-5 = 9.9 and (PID-8 = F or PID-8 = M)', destination: 'pager' },
      { types: ['ORU'], destination: 'ehr' },
    ]);
    expect(await whereTo(order())).toEqual(['lab']);
    expect(await whereTo(result())).toEqual(['archive', 'ehr']);
    expect(await whereTo(result({ placer: 'P2', filler: 'F2', values: ['1', '9.9'] }))).toEqual([
      'archive',
      'ehr',
      'pager',
    ]);
  });

  it('takes a cancellation to where its order went, though it lacks the field that chose', async () => {
    const { whereTo } = await routing([
      { side: 'filler', when: 'OBR-24 = CT MR', destination: 'imaging' },
      { side: 'filler', when: 'OBR-24 != CT MR', destination: 'lab' },
    ]);
    expect(await whereTo(inSection(order(), 'CT'))).toEqual(['imaging']);
    expect(await whereTo(inSection(order({ placer: 'P2' }), 'CH'))).toEqual(['lab']);
    const cancel = (placer) => message({ at: minute(5) }, pid(), `ORC|CA|${placer}`);
    expect([await whereTo(cancel('P1')), await whereTo(cancel('P2'))]).toEqual([
      ['imaging'],
      ['lab'],
    ]);
  });

  it("takes a result that is addressed to the interface to its order's placer", async () => {
    const { whereTo } = await routing([
      { application: 'CPOE', destination: 'north' },
      { application: 'CLINIC', destination: 'clinic' },
    ]);
    await whereTo(order());
    expect(await whereTo(result({ to: 'ENGINE|' }))).toEqual(['north']);
  });

  it('never takes a message back to its sender', async () => {
    const { whereTo } = await routing([...SIDES, { destination: 'lab' }, { destination: 'ehr' }]);
    expect(await whereTo(order())).toEqual(['lab']);
    expect(await whereTo(result())).toEqual(['ehr']);
  });

  it('that is missing is a warning on the message', async () => {
    const { receive } = await routing([SIDES[0]]);
    expect((await receive(order())).problems).toMatchObject([
      { reason: 'it was not forwarded: no route takes it to "LIS"' },
    ]);
  });

  it('that only takes copies does not get the replies that the bridge writes', () => {
    const dispatcher = new Dispatcher(
      [],
      [{ side: 'placer', types: ['ORU'], destination: 'archive' }],
    );
    expect(dispatcher.route({ side: 'placer' })).toBeUndefined();
  });
});

describe('what is not forwarded', () => {
  it('is a refused, flagged or ignored message, and a plain acknowledgement', async () => {
    const senders = [{ ignore: ['PID-5.1 = ZZTEST'] }];
    const { whereTo, outcomes } = await routing([{ destination: 'all' }], { senders });
    expect(await whereTo(order())).toEqual(['all']);
    const others = [
      message({}, pid()),
      result({ patient: pid('2002', 'Other^Olle', '19500101') }),
      order({ placer: 'P9', patient: pid('9', 'ZZTEST^A') }),
      acknowledgement(result()),
    ];
    for (const each of others) expect(await whereTo(each)).toEqual([]);
    expect((await outcomes()).slice(1)).toEqual(['refused', 'flagged', 'skipped', 'skipped']);
  });
});

describe('other messages', () => {
  it("that are only logged go on in their patient's sequence", async () => {
    const { queued } = await routing([{ types: ['SIU'], destination: 'imaging' }], {
      senders: [{ otherTypes: 'log' }],
    });
    const booking = (number: string) => queued(message({ type: 'SIU^S12' }, 'SCH|1', pid(number)));
    const all = [await booking('1'), await booking('1'), await booking('2')].flat();
    expect(all.map(({ dueAt }) => dueAt !== undefined)).toEqual([true, false, true]);
  });

  it('from a file get the segment ends that MLLP needs, and fragments go as one message', async () => {
    const { queued } = await routing(SIDES);
    const sent = order();
    expect(await queued(sent.replaceAll('\r', '\n'), { door: 'drop' })).toMatchObject([
      { text: sent },
    ]);
    const start = result({ id: 'F1' });
    expect(await queued(`${start}DSC|NEXT\r`)).toEqual([]);
    const obx = 'OBX|2|NM|T1^Sodium^L||140|mmol/L|||||F';
    const rest = `${start.split('\r')[0].replace('|F1|', '|F2|')}||NEXT\r${obx}\r`;
    expect(await queued(rest)).toMatchObject([{ controlId: 'F1', text: `${start}${obx}\r` }]);
  });
});

describe('an order that a rule stops', () => {
  const TESTS = { held: 'VITD^Vitamin D^L', rejected: 'OLD^Obsolete^L' };
  /** Stands in for the modules: holds vitamin D, and rejects the obsolete test. */
  const screener = {
    keysOf: () => [],
    async screen({ steps: [{ facts }] }, candidates) {
      const verdicts = candidates.flatMap(({ order, groups }) =>
        groups.flatMap((n) => {
          const [code] = facts.orders[order].groups[n].codes;
          const status = /VITD/.test(code) ? 'review' : /OLD/.test(code) ? 'rejected' : undefined;
          return status ? { order, groups: [n], status, description: 'a rule' } : [];
        }),
      );
      return { verdicts, guards: [], warnings: [] };
    },
  };
  const control = (code: string, placer = 'P1') =>
    message({ at: minute(9) }, pid(), `ORC|${code}|${placer}`);
  const group = (placer: string, test: string) => [
    `ORC|NW|${placer}`,
    segment('OBR', { 1: '1', 2: placer, 4: test }),
  ];

  it('goes, as it came, when the placer releases it', async () => {
    const { queued } = await routing(SIDES, { screener });
    const [sent, release] = [order({ test: TESTS.held }), control('RL')];
    expect(await queued(sent)).toEqual([]);
    expect(await queued(release)).toMatchObject([
      { destination: 'lab', text: sent },
      { text: release },
    ]);
    expect(await queued(control('CA'))).toHaveLength(1);
  });

  it.each(Object.entries(TESTS))('never goes if it is %s and then cancelled', async (_, test) => {
    const { queued } = await routing(SIDES, { screener });
    expect([await queued(order({ test })), await queued(control('CA'))]).toEqual([[], []]);
  });

  it('does not hold up the other tests of its message', async () => {
    const { queued } = await routing(SIDES, { screener });
    const [held, urgent] = [group('P1', TESTS.held), group('P2', 'K^Potassium^L')];
    const sent = message(
      { id: 'M1' },
      pid(),
      ...held,
      'NTE|1||Fasting',
      ...urgent,
      ...group('P3', TESTS.rejected),
    );
    expect(await queued(sent)).toMatchObject([{ text: message({ id: 'M1' }, pid(), ...urgent) }]);
    const [{ text, controlId }] = await queued(control('RL'));
    expect(controlId).not.toBe('M1');
    expect(text).toBe(message({ id: controlId }, pid(), ...held, 'NTE|1||Fasting'));
  });

  const POTASSIUM = 'K^Potassium^L';
  const obr = (placer: string, test: string) => segment('OBR', { 1: '1', 2: placer, 4: test });
  const texts = (deliveries) => deliveries.map(({ text }) => text);

  const change = (code: string, id: string, at: number, test = POTASSIUM) =>
    message({ id, at: minute(at) }, pid(), `ORC|${code}|P1`, obr('P1', test));

  it('goes as a new order if it is rejected and an XO then asks for another test', async () => {
    const { queued } = await routing(SIDES, { screener });
    await queued(order({ test: TESTS.rejected }));
    expect(texts(await queued(change('XO', 'X1', 1)))).toEqual([change('NW', 'X1', 1)]);
    expect(texts(await queued(change('XO', 'X2', 2)))).toEqual([change('XO', 'X2', 2)]);
  });

  it('passes its hold to the test that an XO puts in its place, which goes as new on release', async () => {
    const { queued } = await routing(SIDES, { screener });
    await queued(order({ test: TESTS.held }));
    expect(await queued(change('XO', 'X1', 1, 'NA^Sodium^L'))).toEqual([]);
    expect(await queued(change('XO', 'X2', 2))).toEqual([]);
    expect(await queued(change('XO', 'X3', 3))).toEqual([]);
    const release = control('RL');
    expect(texts(await queued(release))).toEqual([
      change('NW', 'X2', 2),
      change('XO', 'X3', 3),
      release,
    ]);
  });

  it('never goes if an XO changes its test and it is then cancelled', async () => {
    const { queued } = await routing(SIDES, { screener });
    await queued(order({ test: TESTS.held }));
    expect([await queued(change('XO', 'X1', 1)), await queued(control('CA'))]).toEqual([[], []]);
  });

  it("does not keep back an XO under the placer's own hold, once the filler has the order", async () => {
    const { queued } = await routing(SIDES, { screener });
    await queued(order({ test: TESTS.held }));
    await queued(control('RL'));
    await queued(change('HD', 'H1', 10, TESTS.held));
    expect(texts(await queued(change('XO', 'X1', 11)))).toEqual([change('XO', 'X1', 11)]);
  });

  it('goes before an XO that changes it, when it is released', async () => {
    const { queued } = await routing(SIDES, { screener });
    const sent = [
      order({ test: TESTS.held }),
      order({ test: TESTS.held, control: 'XO', at: minute(1) }),
    ];
    for (const each of sent) expect(await queued(each)).toEqual([]);
    const release = control('RL');
    expect(texts(await queued(release))).toEqual([...sent, release]);
  });

  it('has its replacement (RO) go as a new order', async () => {
    const { queued } = await routing(SIDES, { screener });
    await queued(order({ test: TESTS.held }));
    const header = { id: 'M1', at: minute(1) };
    const sent = message(header, pid(), 'ORC|RP|P1', 'ORC|RO|P2', obr('P2', POTASSIUM));
    expect(texts(await queued(sent))).toEqual([message(header, pid(), ...group('P2', POTASSIUM))]);
  });

  it('leaves its ORC to the next OBR, where one ORC stands for several', async () => {
    const { queued } = await routing(SIDES, { screener });
    const orc = (placer: string) => segment('ORC', { 1: 'NW', 2: placer, 12: '7^Holm^Eva' });
    const [held, ...others] = [obr('P1', TESTS.held), obr('P2', POTASSIUM), obr('P3', POTASSIUM)];
    expect(texts(await queued(message({ id: 'M1' }, pid(), orc('P1'), held, ...others)))).toEqual([
      message({ id: 'M1' }, pid(), orc('P2'), ...others),
    ]);
  });

  it("takes its prior results with it, so that no order stands under another person's PID", async () => {
    const { queued } = await routing(SIDES, { screener });
    const header = { id: 'M1', type: 'OML^O21' };
    const ofMother = [
      pid('2002', 'Berg^Eva', '19800101'),
      'ORC|PR|M7',
      obr('M7', 'ABO^Blood group^L'),
      'OBX|1|ST|ABO^Blood group^L||A||||||F',
    ];
    const [held, urgent] = [[...group('P1', TESTS.held), ...ofMother], group('P2', POTASSIUM)];
    expect(texts(await queued(message(header, pid(), ...held, ...urgent)))).toEqual([
      message(header, pid(), ...urgent),
    ]);
    const [{ text, controlId }] = await queued(control('RL'));
    expect(text).toBe(message({ ...header, id: controlId }, pid(), ...held));
  });

  it('takes its patient, visit or specimen with it, if no other order has them', async () => {
    const { queued } = await routing(SIDES, { screener });
    const other = [pid('2002', 'Berg^Nils', '19600101'), 'PV1|1|I', ...group('P2', POTASSIUM)];
    const first = [pid(), 'PV1|1|O', 'IN1|1|PLAN', ...group('P1', TESTS.rejected)];
    expect(texts(await queued(message({ id: 'M1' }, ...first, ...other)))).toEqual([
      message({ id: 'M1' }, ...other),
    ]);

    const header = { id: 'M2', type: 'OML^O33' };
    const serum = ['SPM|1|S1||SER', 'SAC|||T1', ...group('P3', TESTS.rejected)];
    const urine = ['SPM|2|S2||UR', 'SAC|||T2'];
    const [stopped, wanted] = [group('P4', TESTS.rejected), group('P5', POTASSIUM)];
    const sent = message(header, pid(), ...serum, ...urine, ...stopped, ...wanted);
    expect(texts(await queued(sent))).toEqual([message(header, pid(), ...urine, ...wanted)]);
  });

  it('stays behind when its message was flagged for another order, and is then retried', async () => {
    const { queued } = await routing(SIDES, { screener });
    await queued(order({ patient: pid('2002', 'Other^Olle', '19500101') }));
    const clashing = ['ORC|XO|P1', segment('OBR', { 1: '1', 2: 'P1', 4: '2823-3^Potassium^LN' })];
    const sent = message({ id: 'M1' }, pid(), ...clashing, ...group('P2', TESTS.rejected));
    expect(await queued(sent)).toEqual([]);
    expect(await queued(sent, { isRetry: true, samePatient: true })).toMatchObject([
      { text: message({ id: 'M1' }, pid(), ...clashing) },
    ]);
  });

  it('goes when an application accepts it through the FHIR API', async () => {
    const lab = await mllpPeer();
    const modules = new URL('../../samples/modules', import.meta.url).pathname;
    const bridge = await testBridge({ fhir: 'r4', filler: address(lab), forward: true, modules });
    await bridge.send(order({ id: 'A1' }));
    await bridge.send(order({ id: 'A2', placer: 'P2', at: minute(5) }));
    await bridge.send(order({ id: 'B1', placer: 'P3', patient: '2002' }));
    await eventually(() => expect(ids(lab)).toEqual(['A1', 'B1']));
    const [task] = await bridge.search('Task?status=on-hold');
    const accepted = { ...task, status: 'accepted', businessStatus: undefined };
    const headers = { 'content-type': 'application/fhir+json' };
    await bridge.get(`/fhir/Task/${task.id}`, {
      method: 'PUT',
      headers,
      body: JSON.stringify(accepted),
    });
    await eventually(() => expect(ids(lab)).toEqual(['A1', 'B1', 'A2']));
  });
});

describe("a destination's own codes", () => {
  function codes(...rows: string[]) {
    const folder = join(temporaryFolder(), 'tables');
    mkdirSync(folder);
    const write = (...more: string[]) =>
      writeFileSync(
        join(folder, 'local-codes.csv'),
        ['Local code,Local system,System,Code', ...rows, ...more].join('\n'),
      );
    write();
    return { mappings: [folder], write };
  }

  it('replace the codes of a forwarded message, and nothing else', async () => {
    const [lab, server] = [await mllpPeer(), await fhirServer()];
    const theirs = codes('1001,99LAB,LN,2823-3', 'A&B,99LAB,http://loinc.org,2345-7');
    const { mappings } = theirs;
    const bridge = await testBridge({
      fhir: 'r4',
      senders: [{ application: 'CPOE', mappings: codes('GLU,99EHR,LN,2345-7').mappings }],
      destinations: [
        { name: 'lab', address: address(lab), mappings },
        { name: 'fhir', url: server.url, mappings },
      ],
      routes: [{ side: 'filler', destination: 'lab', forward: true }],
    });
    const tests = [
      '2823-3^Potassium^LN',
      'GLU^Glucose^99EHR',
      'NA^Sodium^99EHR',
      '2823-3^Other^99EHR',
    ];
    const sent = tests.map((test, n) => `${order({ placer: `P${n}`, test })}NTE|1||2823-3^x^LN\r`);
    for (const each of sent) await bridge.send(each);
    await eventually(() => expect(lab.received).toHaveLength(4));
    expect(lab.received).toEqual([
      sent[0].replace(tests[0], '1001^Potassium^99LAB'),
      sent[1].replace(tests[1], 'A\\T\\B^Glucose^99LAB'),
      ...sent.slice(2),
    ]);
    await eventually(async () => expect(await server.all('ServiceRequest')).toHaveLength(4));
    const codings = (await server.all('ServiceRequest')).map(({ code }) =>
      code.coding.map((each) => each.code),
    );
    expect(codings).toContainEqual(['1001', '2823-3']);

    theirs.write('1002,99LAB,99EHR,NA');
    await bridge.reload();
    await bridge.send(order({ placer: 'P9', test: tests[2] }));
    await eventually(() => expect(field(lab.received[4], 'OBR-4')).toBe('1002^Sodium^99LAB'));
  });

  it('keep a follow-up linked to its parent result, and leave a flag that is spelt like a test', () => {
    const translator = new CodeTranslator([
      { local: { code: '77', system: 'EHR' }, standard: { code: '718-7', system: 'LN' } },
    ]);
    const tables = loadMapper({ release: 'r4', overlays: codes('H,,LN,718-7').mappings });
    const report = (code: string) =>
      message(
        { id: 'R1', type: 'ORU^R01' },
        segment('OBX', { 2: 'NM', 3: code, 5: '19', 8: 'H' }),
        segment('OBR', { 4: 'X', 26: `${code.replaceAll('^', '&')}^1` }),
      );
    expect(translator.message(parse(report('H^Hb^L')), tables)).toBe(report('77^Hb^EHR'));
  });
});

it.each([
  ['when: OBR-99 = CT', 'routes[1].when: OBR has'],
  ['when: OBR-24 is CT', 'routes[1].when: "OBR-24 is CT" is no condition'],
  ['when: OBR-24 = CT AND PID-8 = F', 'in lower case'],
  ['when: OBR-24 = CT, MR', 'with spaces alone'],
  ['when: $side = placer', '$side is known only inside a table'],
  ['types: ORM OML', 'write several as [ORM, OML]'],
  ['types: [ORM]', 'the route needs forward: true'],
])('names the file and line of a route with %s', (line, reason) => {
  const file = configFile(`filler: 127.0.0.1:1\nroutes:\n  - destination: filler\n    ${line}\n`);
  const plan = () => resolveSettings(readSettings(file));
  expect(plan).toThrow('bridge.yaml:4, routes[1].');
  expect(plan).toThrow(reason);
});
