import { describe, expect, it } from 'vitest';
import {
  acknowledgement,
  field,
  FILLER,
  message,
  order,
  pid,
  PLACER,
  result,
} from '../../support/messages.js';
import { testIntake } from './support.js';

const noOrder = (acks: string) => message({ acks }, pid());
const unsupported = (acks: string) => message({ acks, type: 'SIU^S12' }, pid());
const wrongPatient = (acks: string) =>
  order({ acks, patient: pid('2002', 'Berg^Nils', '19500101') });

describe('enhanced mode', () => {
  it.each([
    // MSH-15 and MSH-16, then the replies to a good, a bad and an unsupported message.
    ['AL|AL', 'CA', 'CE', 'CR'],
    ['AL|NE', 'CA', 'CE', 'CR'],
    ['AL|', 'CA', 'CE', 'CR'],
    ['NE|AL', 'AA', 'AE', 'AR'],
    ['|AL', 'AA', 'AE', 'AR'],
    ['NE|NE', '', '', ''],
    ['ER|AL', 'AA', 'CE', 'CR'],
    ['ER|ER', '', 'CE', 'CR'],
    ['SU|ER', 'CA', 'AE', 'AR'],
    ['NE|SU', 'AA', '', ''],
    ['al|ne', 'CA', 'CE', 'CR'],
    ['USA|', 'AA', 'AE', 'AR'],
  ])('answers %s on the connection with %j, %j and %j', async (acks, ...expected) => {
    const { receive } = await testIntake();
    const receipts = await Promise.all(
      [order({ acks }), noOrder(acks), unsupported(acks)].map((each) => receive(each)),
    );
    expect(receipts.map(({ codes }) => codes.join())).toEqual(expected);
  });

  it("queues the application reply for the sender's route, once, and commits with a plain ACK", async () => {
    const routes = [
      { side: 'placer', destination: 'any-placer' },
      { application: 'cpoe', facility: 'north', destination: 'north' },
    ] as const;
    const { receive, store } = await testIntake({ routes });
    const sent = order({ id: 'A1', acks: 'AL|AL' });
    const { texts } = await receive(sent);
    await receive(sent);
    await receive(order({ acks: 'AL|AL', from: 'CPOE|SOUTH' }));
    expect(texts.map((text) => field(text, 'MSH-9'))).toEqual(['ACK^O01^ACK']);
    const { items } = await store.outbox.list({ oldestFirst: true });
    expect(items.map(({ destination }) => destination)).toEqual(['north', 'any-placer']);
    const { payload } = await store.outbox.get(items[0].id);
    expect(
      ['MSH-9', 'MSH-10', 'MSH-15', 'MSH-16', 'MSA-1', 'MSA-2'].map((at) => field(payload, at)),
    ).toEqual(['ORR^O02^ORR_O02', items[0].controlId, 'AL', 'NE', 'AA', 'A1']);
  });

  it('says so when an application reply has no route', async () => {
    const { receive, arrivals, log } = await testIntake({
      routes: [{ side: 'filler', destination: 'lab' }],
    });
    await receive(order({ acks: 'AL|AL' }));
    expect(arrivals).toMatchObject([{ outcome: 'accepted', unrouted: true }]);
    expect((await log())[0].problems[0].reason).toContain('add a route');
  });

  it('tells of a wrong patient in the commit acknowledgement, unless an application reply will', async () => {
    const { receive } = await testIntake({ senders: [{ listener: 'both', bothReplies: true }] });
    await receive(order());
    expect((await receive(wrongPatient('AL|NE'))).codes).toEqual(['CE']);
    expect((await receive(wrongPatient('AL|AL'))).codes).toEqual(['CE']);
    expect((await receive(wrongPatient('AL|AL'), { source: 'both' })).codes).toEqual(['CA', 'AE']);
  });
});

describe('an acknowledgement', () => {
  it('is logged and gets no reply', async () => {
    const { receive } = await testIntake();
    for (const code of ['AA', 'CA']) {
      expect(await receive(acknowledgement(order(), code))).toMatchObject({
        outcome: 'skipped',
        replies: [],
      });
    }
  });

  it('gets the commit acknowledgement that an application may ask for', async () => {
    const { receive } = await testIntake();
    const ack = (code: string) => message({ type: 'ACK', acks: 'AL|NE' }, `MSA|${code}|A1`);
    expect((await receive(ack('AA'))).codes).toEqual(['CA']);
    expect((await receive(ack('CA'))).codes).toEqual([]);
  });

  it('is flagged when it brings a refusal', async () => {
    const { receive } = await testIntake();
    const { outcome, problems } = await receive(message({ type: 'ACK' }, 'MSA|AE|A1|no such test'));
    expect([outcome, problems[0].reason]).toEqual([
      'flagged',
      expect.stringContaining('no such test'),
    ]);
  });

  it('answers an ORR that is MSA alone', async () => {
    const { receive } = await testIntake();
    const sent = message({ type: 'ORR^O02', from: FILLER, to: PLACER }, 'MSA|AA|A1');
    expect(await receive(sent)).toMatchObject({ outcome: 'skipped', codes: ['AA'] });
  });
});

describe("a sender's settings", () => {
  it('ask for plain ACK, for a reply despite NE, or for other types to be logged', async () => {
    const senders = [
      { application: 'CPOE', reply: 'ack', alwaysReply: true, otherTypes: 'log' },
    ] as const;
    const { receive } = await testIntake({ senders });
    expect(field((await receive(order())).reply, 'MSH-9')).toBe('ACK^O01^ACK');
    expect((await receive(order({ acks: 'NE|NE' }))).codes).toEqual(['AA']);
    expect(await receive(unsupported('|'))).toMatchObject({ outcome: 'skipped', codes: ['AA'] });
    expect((await receive(result({ acks: 'NE|NE' }))).codes).toEqual([]);
  });

  it('are laid over each other, the more specific on top', async () => {
    const { receive, current } = await testIntake({
      defaults: { timezone: 'Asia/Tokyo' },
      senders: [
        { facility: '1.2.3', timezone: 'America/Chicago' },
        { listener: 'mllp', timezone: 'Europe/Oslo', reply: 'ack' },
      ],
    });
    const at = '20260302080000';
    const { reply } = await receive(order({ at, from: 'CPOE|^1.2.3^ISO' }));
    await receive(order({ at, placer: 'P2' }));
    await receive(order({ at, placer: 'P3' }), { door: 'http' });
    expect(field(reply, 'MSH-9')).toBe('ACK^O01^ACK');
    expect((await current('Order')).map(({ date }) => date.slice(-6))).toEqual([
      '-06:00',
      '+01:00',
      '+09:00',
    ]);
  });

  it('choose the character set of the message and of its reply', async () => {
    const { receive, current } = await testIntake({
      senders: [{ facility: 'NORTH', charset: '8859/2' }],
    });
    // Ł is A3 in ISO 8859-2, which would be £ by default.
    const { replies } = await receive(
      Buffer.from(order({ patient: pid('1', '\xa3ada^Ewa') }), 'latin1'),
    );
    expect((await current('Patient'))[0].name[0].family).toEqual(['Łada']);
    expect(Buffer.from(replies[0]).toString('latin1')).toContain('\xa3ada^Ewa');
  });
});

describe('sequence numbers', () => {
  const told = ({ reply }) => `${field(reply, 'MSA-1')} ${field(reply, 'MSA-4')}`;
  const numbered = (sequence: number, more = {}) =>
    order({ sequence, placer: `P${sequence}`, ...more });

  it('follow the protocol, across a restart', async () => {
    const first = await testIntake();
    const eight = numbered(8);
    const before = await Promise.all(
      [message({ sequence: 0 }), numbered(7), eight].map((each) => first.receive(each)),
    );
    expect(before.map(told)).toEqual(['AA -1', 'AA 7', 'AA 8']);
    await first.store.close();

    const { receive, current } = await testIntake({ data: first.data });
    const after = await Promise.all(
      [
        message({ sequence: 0 }),
        eight,
        numbered(11),
        numbered(11, { acks: 'AL|NE' }),
        message({ sequence: 9 }, pid()),
        numbered(9),
        numbered(50, { from: 'CPOE|SOUTH' }),
        message({ sequence: -1 }),
        numbered(1),
      ].map((each) => receive(each)),
    );
    expect(after.map(told)).toEqual([
      'AA 9',
      'AA 8',
      'AE 9',
      'CE 9',
      'AE 9',
      'AA 9',
      'AA 50',
      'AA -1',
      'AA 1',
    ]);
    expect(await current('Order')).toHaveLength(5);
  });

  it('may be one fixed number, until the sender has counted on', async () => {
    const { receive } = await testIntake();
    const sent = [123, 123, 125, 124, 124].map((number) => numbered(number));
    const receipts = await Promise.all(sent.map((each) => receive(each)));
    expect(receipts.map(told)).toEqual(['AA 123', 'AA 123', 'AE 124', 'AA 124', 'AE 125']);
  });

  it('never cost the order that comes with a 0', async () => {
    const { receive } = await testIntake();
    expect((await receive(numbered(0))).outcome).toBe('accepted');
  });

  it('are passed over in files, and for a sender that is set so', async () => {
    const { receive } = await testIntake({ senders: [{ listener: 'mllp', ignoreSequence: true }] });
    for (const door of ['drop', 'mllp'] as const) {
      for (const number of [5, 2])
        expect(told(await receive(numbered(number), { door }))).toBe('AA ');
    }
  });
});

it('gives each reply a control id of its own, of at most 20 characters', async () => {
  const { receive } = await testIntake();
  const receipts = await Promise.all(Array.from({ length: 50 }, () => receive('junk')));
  const ids = new Set(receipts.map(({ reply }) => field(reply, 'MSH-10')));
  expect(ids.size).toBe(50);
  for (const id of ids) expect(id).toMatch(/^[0-9A-Z]{1,20}$/);
});
