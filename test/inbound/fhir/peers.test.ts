/** Who hears of a write, and in what words. */
import { describe, expect, test } from 'vitest';
import { grammarFault } from '../../support/grammar.js';
import { field, message, order, pid, response, result } from '../../support/messages.js';
import { fhirServer, mllpPeer } from '../../support/peers.js';
import { gist, gives, SODIUM, to, writableBridge } from './support.js';

const headerOf = (text: string) => ['MSH-9', 'MSH-12', 'MSH-18'].map((each) => field(text, each));

describe('the answer to a placer', () => {
  test('is in the family, version and character set of its order', async () => {
    const bridge = await writableBridge('dstu2');
    const patient = pid('7', 'Sjöberg^Åsa');
    const old = { placer: 'P1', type: 'ORM^O01', version: '2.3', charset: '8859/1', patient };
    await bridge.send(Buffer.from(order(old), 'latin1'));
    await bridge.send(order({ placer: 'P2', type: 'OML^O21^OML_O21', version: '2.6' }));
    for (const number of ['P1', 'P2']) {
      const pending = await bridge.responseTo(number);
      await gives(
        200,
        bridge.put({ ...pending, orderStatus: 'rejected', description: 'För sent' }),
      );
    }
    await bridge.settled();
    const { received, bytes } = bridge.placer;
    expect(received.map(headerOf)).toEqual([
      ['ORR^O02', '2.3', '8859/1'],
      ['ORL^O22^ORL_O22', '2.6', 'UNICODE UTF-8'],
    ]);
    expect(bytes[0].toString('latin1')).toMatch(/Sjöberg\^Åsa[^]*För sent/);
    expect(received[1]).toContain('För sent');
    expect(grammarFault(received[0])).toBeUndefined();
  });

  test('follows the route for the placer’s name, and that destination’s settings', async () => {
    const south = await mllpPeer();
    const address = `127.0.0.1:${south.port}`;
    const bridge = await writableBridge('dstu2', {
      destinations: [{ name: 'south', address, version: '2.4', charset: '8859/2' }],
      routes: [{ facility: 'SOUTH', destination: 'south' }],
    });
    const { pending } = await bridge.ordered('P1', { from: 'CPOE|SOUTH' });
    await gives(200, bridge.put({ ...pending, orderStatus: 'accepted', description: 'Łódź' }));
    await bridge.settled();
    expect(south.received.map(headerOf)).toEqual([['ORR^O02^ORR_O02', '2.4', '8859/2']]);
    expect(new TextDecoder('iso-8859-2').decode(south.bytes[0])).toContain('Łódź');
    expect(bridge.placer.received).toEqual([]);
  });

  test.each(['dstu2', 'r4'] as const)(
    'with the control for each status, in %s',
    async (release) => {
      const bridge = await writableBridge(release);
      const { forms } = bridge;
      const answer = async (number: string, status: string) =>
        gives(200, bridge.put({ ...(await bridge.responseTo(number)), ...forms.status(status) }));
      for (const number of ['P1', 'P2', 'P3', 'P4']) await bridge.ordered(number);
      for (const status of ['accepted', 'review', 'accepted', 'completed'])
        await answer('P1', status);
      await answer('P2', 'cancelled');
      await bridge.send(order({ placer: 'P3', control: 'CA' }));
      const confirmed = { ...(await bridge.responseTo('P3')), ...forms.reason('As asked') };
      await gives(200, bridge.put(confirmed));
      await answer('P4', 'error');
      await bridge.settled();
      const controlsOf = (number: string) =>
        bridge.placer.received
          .filter((each) => field(each, 'ORC-2') === number)
          .map((each) => field(each, 'ORC-1'));
      expect(['P1', 'P2', 'P3', 'P4'].map(controlsOf)).toEqual([
        ['OK', 'OH', 'SC', 'SC'],
        ['OC'],
        ['CR'],
        ['DE'],
      ]);
    },
  );

  test('is sent once when a write is repeated', async () => {
    const bridge = await writableBridge('r4');
    const { pending, request } = await bridge.ordered('P1');
    for (let n = 0; n < 2; n++) await gives(200, bridge.put({ ...pending, status: 'in-progress' }));
    expect(await bridge.responseTo('P1')).toMatchObject({
      meta: { versionId: '2' },
      status: 'in-progress',
      businessStatus: { coding: [{ code: 'accepted' }] },
    });
    const result = bridge.forms.result('k', request, 4.2);
    for (let n = 0; n < 2; n++) await gives(200, bridge.transact(result));
    await bridge.settled();
    expect(gist(bridge.placer.received)).toEqual(['ORR OK P1', 'ORU RE P1']);
  });

  test('is sent after an outage, in the order of the writes', async () => {
    const bridge = await writableBridge('dstu2');
    const { forms, placer } = bridge;
    const { request } = await bridge.ordered('P1');
    await placer.stop();
    for (const status of ['preliminary', 'final', 'corrected']) {
      await gives(
        200,
        bridge.transact(
          forms
            .result('k', request, 4.2, status)
            .map((each, n) =>
              n === 0 && status === 'corrected' ? { ...each, status: 'amended' } : each,
            ),
        ),
      );
    }
    await gives(409, bridge.transact(forms.result('k', request, 4.2, 'preliminary')));
    await placer.start();
    await bridge.settled();
    expect(placer.received.map((each) => field(each, 'OBX-11'))).toEqual(['P', 'F', 'C']);
  });

  test('is not sent without a route, and the client is told', async () => {
    const bridge = await writableBridge('dstu2', { placer: undefined });
    const { pending } = await bridge.ordered('P1');
    const { headers } = await gives(200, bridge.put({ ...pending, orderStatus: 'accepted' }));
    expect(headers.get('warning')).toContain('no route leads to the placer');
  });

  test('not at all without routes, and a client that writes for both sides is told of each', async () => {
    const bridge = await writableBridge('dstu2', { placer: undefined, filler: undefined });
    const { pending } = await bridge.ordered('P1');
    const { request } = await bridge.ordered('P2');
    const both = [
      { ...pending, orderStatus: 'accepted' },
      { ...request, status: 'cancelled' },
    ];
    const { headers } = await gives(200, bridge.transact(both));
    expect(headers.get('warning')).toContain('no route leads to the placer');
    expect(headers.get('warning')).toContain('no route leads to the filler');
  });
});

describe.each(['dstu2', 'r4'] as const)('a filler, in %s', (release) => {
  async function withPatient(options = {}) {
    const bridge = await writableBridge(release, options);
    const eva = bridge.forms.patient('eva', '55');
    await gives(201, bridge.put(eva));
    return { ...bridge, subject: to(eva) };
  }

  test('may name the order by MSA-2 alone, and may refuse it', async () => {
    const bridge = await withPatient();
    const { forms, filler, subject } = bridge;
    filler.answer = (asked, send) => {
      const orc = field(asked, 'ORC-2') === 'W1' ? 'ORC|OK||F1' : 'ORC|UA|||||||||||||||^Closed';
      const header = { from: 'LIS|CITYLAB', to: 'ORDERBRIDGE|FHIR', type: 'ORL^O22', at: '' };
      send(message(header, `MSA|AA|${field(asked, 'MSH-10')}`, orc));
    };
    const orders = [forms.order('a', subject, 'W1'), forms.order('b', subject, 'W2')];
    await gives(200, bridge.transact(orders.flat()));
    await bridge.settled();
    expect(await bridge.all(forms.responseType)).toHaveLength(2);
    expect(await bridge.responseTo('F1')).toMatchObject(forms.status('accepted'));
    expect(await bridge.responseTo('W2')).toMatchObject({
      ...forms.status('rejected'),
      ...forms.reason('Closed'),
    });
  });

  test('has its result with no PID given to the patient that a client names', async () => {
    const bridge = await withPatient();
    await bridge.send(result({ patient: null, status: 'P' }));
    const [request] = await bridge.all(bridge.forms.requestType);
    await gives(200, bridge.put({ ...request, subject: bridge.subject }));
    expect(await bridge.all('Observation?patient=eva')).toHaveLength(1);
  });

  test('is sent a change and a cancellation under the number that the bridge gave', async () => {
    const bridge = await withPatient();
    const { forms, filler, subject } = bridge;
    const controls = { NW: 'OK', XO: 'XR', CA: 'UC' };
    filler.answer = (asked, send) => {
      const [placer, answers] = [field(asked, 'ORC-2'), field(asked, 'MSH-10')];
      const control = controls[field(asked, 'ORC-1')];
      // Its clock is behind the bridge's.
      const at = '20200101080000+0000';
      send(response({ to: 'ORDERBRIDGE|FHIR', at, patient: null, placer, answers, control }));
    };
    await gives(200, bridge.transact(forms.order('a', subject)));
    const note = { note: [{ text: 'Call the ward' }] };
    for (const change of [note, { status: release === 'r4' ? 'revoked' : 'cancelled' }]) {
      await bridge.settled();
      await gives(200, bridge.put({ ...(await bridge.fhir(`${forms.requestType}/a`)), ...change }));
    }
    await bridge.settled();
    const number = field(filler.received[0], 'ORC-2');
    expect(gist(filler.received)).toEqual(
      ['NW', 'XO', 'CA'].map((each) => `OML ${each} ${number}`),
    );
    expect(filler.received[1]).toContain('Call the ward');
    expect(field(filler.received[2], 'ORC-3')).toBe('F1');
    // UC: it was too late to cancel.
    expect(await bridge.responseTo(number)).toMatchObject(forms.status('accepted'));
    expect((await bridge.fhir(`${forms.requestType}/a`)).status).toMatch(/active|accepted/);
  });

  test('is sent a repeated order once, and a second order with its number never', async () => {
    const bridge = await withPatient();
    const { forms, filler, subject } = bridge;
    for (let n = 0; n < 2; n++) await gives(200, bridge.transact(forms.order('a', subject, 'W1')));
    for (let n = 0; n < 2; n++) await gives(200, bridge.transact(forms.order('b', subject)));
    await gives(409, bridge.transact(forms.order('c', subject, 'W1')));
    await bridge.settled();
    expect(filler.received.map((each) => field(each, 'ORC-1'))).toEqual(['NW', 'NW']);
  });

  test('is found by the order’s target, and is sent the version that it last used', async () => {
    const lab = await mllpPeer();
    const bridge = await withPatient({
      destinations: [{ name: 'lab', address: `127.0.0.1:${lab.port}` }],
      routes: [{ facility: 'CITYLAB', destination: 'lab' }],
    });
    await bridge.ordered('P1');
    await bridge.send(response({ version: '2.3', type: 'ORR^O02' }));
    const [organization] = await bridge.all('Organization');
    const parts = bridge.forms.order('a', bridge.subject, 'W1', SODIUM);
    const target = to(organization);
    Object.assign(parts.at(-1), release === 'r4' ? { performer: [target] } : { target });
    await gives(200, bridge.transact(parts));
    await bridge.settled();
    expect(lab.received.map(headerOf)).toEqual([['ORM^O01', '2.3', '']]);
    expect([field(lab.received[0], 'MSH-5'), field(lab.received[0], 'MSH-6')]).toEqual([
      'LIS',
      'CITYLAB',
    ]);
  });

  test('is sent a real order as production, and a test patient’s as a test', async () => {
    const bridge = await withPatient();
    await bridge.send(result({ patient: '9' }).replace('|P|2.', '|T|2.'));
    const [dummy] = await bridge.all('Patient?identifier=9');
    await gives(200, bridge.transact(bridge.forms.order('a', bridge.subject, 'W1')));
    await bridge.settled();
    await gives(200, bridge.transact(bridge.forms.order('b', to(dummy), 'W2')));
    await bridge.settled();
    expect(bridge.filler.received.map((each) => field(each, 'MSH-11'))).toEqual(['P', 'T']);
  });

  test('is sent the cancellation of a v2 order, and the placer is not', async () => {
    const bridge = await writableBridge(release);
    const { pending } = await bridge.ordered('P1');
    const headers = { 'sending-application': 'CPOE', 'sending-facility': 'NORTH' };
    await gives(200, bridge.put({ ...pending, ...bridge.forms.status('cancelled') }, headers));
    await bridge.settled();
    expect(gist(bridge.filler.received)).toEqual(['ORM CA P1']);
    expect(bridge.placer.received).toEqual([]);
  });
});

test('tests are added to an Order and cancelled one by one, and none is lost on the way', async () => {
  const bridge = await writableBridge('dstu2');
  const eva = bridge.forms.patient('eva', '55');
  const [potassium, whole] = bridge.forms.order('k', to(eva), 'W1');
  const [sodium] = bridge.forms.order('na', to(eva), 'W1', SODIUM);
  const both = { ...potassium, item: [...potassium.item, ...sodium.item] };
  await gives(422, bridge.transact([eva, both, whole]));
  await gives(200, bridge.transact([eva, potassium, whole]));
  await gives(200, bridge.transact([sodium, { ...whole, detail: [to(potassium), to(sodium)] }]));
  await gives(422, bridge.put(whole));
  await gives(200, bridge.put({ ...sodium, status: 'cancelled' }));
  await bridge.settled();
  const { received } = bridge.filler;
  expect(received.map((each) => `${field(each, 'ORC-1')} ${field(each, 'OBR-4')}`)).toEqual([
    'NW 2823-3^^LN',
    'NW 2951-2^^LN',
    'CA 2951-2^^LN',
  ]);
  expect(await bridge.responseTo('W1')).toMatchObject({ orderStatus: 'pending' });
});

test('a contained request is ordered, and cancelled through its stored copy', async () => {
  const bridge = await writableBridge('dstu2');
  const eva = bridge.forms.patient('eva', '55');
  const [request, whole] = bridge.forms.order('k', to(eva), 'W1');
  const holding = (each) => ({ ...whole, contained: [each], detail: [{ reference: '#k' }] });
  await gives(200, bridge.transact([eva, holding(request)]));
  await gives(422, bridge.put(holding({ ...request, status: 'cancelled' })));
  const [copy] = await bridge.all('DiagnosticOrder');
  await gives(200, bridge.put({ ...copy, status: 'cancelled' }));
  await bridge.settled();
  expect(gist(bridge.filler.received)).toEqual(['OML NW W1', 'OML CA W1']);
  expect(await bridge.responseTo('W1')).toMatchObject({ orderStatus: 'cancelled' });
});

describe('a change', () => {
  test('is not sent back to the FHIR target that wrote it, but reaches the other targets', async () => {
    const [ehr, archive] = [await fhirServer(), await fhirServer()];
    const destinations = Object.entries({ ehr, archive }).map(([name, { url }]) => ({ name, url }));
    const bridge = await writableBridge('dstu2', { destinations });
    const { pending } = await bridge.ordered('P1');
    const accepted = { ...pending, orderStatus: 'accepted' };
    await gives(200, bridge.put(accepted, { 'sending-application': 'EHR' }));
    await bridge.settled();
    expect(ehr.statuses()).toEqual(['pending']);
    expect(archive.statuses()).toEqual(['pending', 'accepted']);
    expect(gist(bridge.placer.received)).toEqual(['ORR OK P1']);
  });

  test.each(['dstu2', 'r4'] as const)(
    'when a %s target writes back all it gets',
    async (release) => {
      const mirror = await fhirServer();
      const bridge = await writableBridge(release, { fhirTarget: mirror.url });
      const statuses = [];
      mirror.interfere = async ({ body }, serve) => {
        statuses.push((await bridge.write('POST', '', body)).status);
        return serve();
      };
      for (const each of [
        order(),
        response(),
        order({ placer: 'P2' }),
        order({ placer: 'P2', control: 'CA' }),
      ]) {
        await bridge.send(each);
        await bridge.settled();
      }
      expect(statuses).toEqual([200, 200, 200, 200]);
      expect(gist([...bridge.placer.received, ...bridge.filler.received])).toEqual([]);
    },
  );

  test('is not sent back to the v2 placer that wrote it through FHIR', async () => {
    const bridge = await writableBridge('dstu2');
    const { request } = await bridge.ordered('P1');
    const headers = { 'sending-application': 'CPOE', 'sending-facility': 'NORTH' };
    await gives(200, bridge.transact(bridge.forms.result('k', request, 4.2), headers));
    await bridge.settled();
    expect(bridge.placer.received).toEqual([]);
  });
});
