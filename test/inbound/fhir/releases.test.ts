import { describe, expect, test } from 'vitest';
import { deserialize, serialize } from '../../../src/fhir/format.js';
import { modelOf } from '../../../src/fhir/model.js';
import { RELEASES } from '../../../src/fhir/resource.js';
import { validate } from '../../../src/fhir/validate.js';
import { grammarFault } from '../../support/grammar.js';
import { field, response, result } from '../../support/messages.js';
import { gist, gives, to, writableBridge } from './support.js';

describe.each(RELEASES)('in %s', (release) => {
  test('an application answers and results a v2 order, and only the placer is sent messages', async () => {
    const bridge = await writableBridge(release);
    const { forms, placer, filler } = bridge;
    const { pending, request } = await bridge.ordered('P1', { id: 'ASKED' });
    const accepted = { ...pending, ...forms.status('accepted'), ...forms.reason('A|B ^ C') };
    const { headers } = await gives(200, bridge.put(accepted, { 'if-match': 'W/"1"' }));
    expect(headers.get('etag')).toBe('W/"2"');
    const { text } = await gives(200, bridge.transact(forms.result('k', request, 4.2)));
    expect(validate(deserialize(Buffer.from(text), release), modelOf(release))).toEqual([]);
    await bridge.settled();

    expect(gist(placer.received)).toEqual(['ORR OK P1', 'ORU RE P1']);
    const [answer, report] = placer.received;
    expect(answer).toMatch(/^MSH\|\^~\\&\|LIS\|CITYLAB\|CPOE\|NORTH\|/);
    expect(field(answer, 'MSA-2')).toBe('ASKED');
    expect(field(answer, 'ORC-16')).toBe('^A\\F\\B \\S\\ C');
    expect(field(report, 'PID-3')).toBe('1001^^^NORTH^MR');
    expect(['OBX-5', 'OBX-11', 'OBR-25'].map((each) => field(report, each))).toEqual([
      '4.2',
      'F',
      'F',
    ]);
    expect(placer.received.map(grammarFault)).toEqual([undefined, undefined]);
    expect(filler.received).toEqual([]);
    expect(await bridge.all(forms.responseType)).toMatchObject([forms.status('completed')]);
    expect(JSON.stringify(await bridge.responseTo('P1'))).toContain('DiagnosticReport/k');
    expect(await bridge.all('DiagnosticReport')).toHaveLength(1);
  });

  test('an application places an order, and the filler’s answers become its state', async () => {
    const bridge = await writableBridge(release);
    const { forms, placer, filler } = bridge;
    const ours = { to: 'ORDERBRIDGE|FHIR', placer: 'W1', at: '' };
    filler.answer = (message, send) => {
      const answers = field(message, 'MSH-10');
      send(response({ ...ours, type: 'ORL^O22^ORL_O22', answers, patient: null }));
    };
    const eva = forms.patient('eva', '55');
    await gives(200, bridge.transact([eva, ...forms.order('mine', to(eva), 'W1')]));
    await bridge.settled();
    expect(gist(filler.received)).toEqual(['OML NW W1']);
    const [sent] = filler.received;
    expect(grammarFault(sent)).toBeUndefined();
    expect(field(sent, 'PID-3')).toBe('55^^^&1.2.3.4&ISO');
    expect(field(sent, 'OBR-4')).toBe('2823-3^^LN');
    expect(await bridge.all(forms.responseType)).toMatchObject([forms.status('accepted')]);

    const patient = sent.split('\r').find((line) => line.startsWith('PID'));
    expect(field(await bridge.send(result({ ...ours, patient })), 'MSA-1')).toBe('AA');
    expect(await bridge.all(forms.responseType)).toMatchObject([forms.status('completed')]);
    expect(await bridge.all('DiagnosticReport')).toMatchObject([{ subject: to(eva) }]);
    expect(await bridge.all('Patient')).toMatchObject([{ id: 'eva', identifier: eva.identifier }]);
    expect(await bridge.all(forms.requestType)).toMatchObject([
      { id: 'mine', status: 'completed' },
    ]);
    await bridge.settled();
    expect([filler.received.length, placer.received.length]).toEqual([1, 0]);
  });

  test('the placing application’s cancellation goes to the filler', async () => {
    const bridge = await writableBridge(release);
    const { forms, placer, filler } = bridge;
    const eva = forms.patient('eva', '55');
    await gives(200, bridge.transact([eva, ...forms.order('mine', to(eva), 'W1')]));
    const [pending] = await bridge.all(forms.responseType);
    await gives(200, bridge.put({ ...pending, ...forms.status('cancelled') }));
    await bridge.settled();
    expect(gist(filler.received)).toEqual(['OML NW W1', 'OML CA W1']);
    expect(placer.received).toEqual([]);
  });

  test('XML is taken, with a decimal’s digits', async () => {
    const bridge = await writableBridge(release);
    const { forms, placer } = bridge;
    const { request } = await bridge.ordered('P1');
    const headers = { 'content-type': 'application/fhir+xml' };
    const parts = forms.result('k', request, 4.2, 'preliminary');
    const bundle = JSON.stringify(forms.transaction(parts, `${bridge.url}/fhir`));
    const body = serialize(deserialize(Buffer.from(bundle), release), release, 'xml');
    await gives(200, bridge.write('POST', '', body, headers));
    const xml = async (path) => (await bridge.get(`/fhir/${path}?_format=xml`)).text();
    const edited = (await xml('Observation/k')).replace('value="4.2"', 'value="4.50"');
    await gives(200, bridge.write('PUT', 'Observation/k', edited, headers));
    await bridge.settled();
    expect(placer.received.map((each) => field(each, 'OBX-5'))).toEqual(['4.2', '4.50']);
  });

  test('a write about another patient changes nothing', async () => {
    const bridge = await writableBridge(release);
    const { forms, placer, filler } = bridge;
    const { pending, request } = await bridge.ordered('P1');
    const eva = forms.patient('eva', '55');
    await gives(201, bridge.put(eva));
    const [observation, report] = forms.result('k', request, 4.2);
    const contained = { contained: [{ ...eva, id: 'p' }], subject: { reference: '#p' } };
    const [whole] = release === 'r4' ? [] : await bridge.all('Order');
    const [own] = await bridge.all('Patient?identifier=1001');
    const attempts = [
      forms.result('k', request, 4.2, 'final', to(eva)),
      [{ ...observation, subject: to(eva) }, report],
      [observation, { ...report, subject: to(eva) }],
      [
        { ...observation, ...contained },
        { ...report, ...contained },
      ],
      [{ ...observation, ...contained }, report],
      [observation, { ...report, ...contained }],
      [{ ...request, subject: to(eva) }],
      [{ ...request, ...contained }],
      [{ ...eva, id: own.id }],
      whole ? [{ ...whole, subject: to(eva) }] : [{ ...pending, status: 'accepted', for: to(eva) }],
    ];
    const before = await bridge.fhir('_history');
    const statuses = [];
    for (const resources of attempts) statuses.push((await bridge.transact(resources)).status);
    expect(statuses).toEqual(attempts.map(() => 422));
    expect((await bridge.fhir('_history')).entry).toEqual(before.entry);
    await bridge.settled();
    expect([...placer.received, ...filler.received]).toEqual([]);
  });

  test('what is invalid, stale, impossible or dangling is refused, with its place', async () => {
    const bridge = await writableBridge(release);
    const { forms } = bridge;
    const { pending, request } = await bridge.ordered('P1');
    const as = (status: string) => ({ ...pending, ...forms.status(status) });
    expect((await gives(400, bridge.put({ ...pending, colour: 'red' }))).text).toContain('colour');
    await gives(400, bridge.put(as('nearly')));
    await gives(400, bridge.write('PUT', to(pending).reference, '{"resourceType":'));
    await gives(400, bridge.write('POST', 'Patient', pending));
    await gives(release === 'r4' ? 412 : 409, bridge.put(as('accepted'), { 'if-match': 'W/"7"' }));
    const dangling = forms.result('k', { ...request, id: 'nothing' }, 4.2);
    expect((await gives(422, bridge.transact(dangling))).text).toContain('/nothing');
    expect(await bridge.all('Observation')).toEqual([]);
    await gives(200, bridge.put(as('rejected')));
    expect((await gives(409, bridge.put(as('accepted')))).text).toContain('rejected');
    await bridge.settled();
    expect(gist(bridge.placer.received)).toEqual(['ORR UA P1']);
  });
});
