import fc from 'fast-check';
import { expect, it } from 'vitest';
import type { GroupFacts, MessageFacts, Stage } from '../../src/ledger/facts.js';
import { MemoryLedger } from './memory-ledger.js';
import { answered, complete, group, id, minute, party, placed, report, resulted } from './facts.js';

type Step = (at: number) => MessageFacts;

const F1 = { filler: id('F1') };
const codes = fc.constantFrom<string[]>([], ['CBC'], ['TSH']);
const stage = fc.constantFrom<Stage>('pending', 'preliminary', 'final', 'corrected', 'cancelled');
const sender = fc.constantFrom(party('LIS', 'CITYLAB'), party('LIS', 'FARLAB'));

/** ORC-9 as feeds send it: left out, the time of the event, or the order's date over again. */
const dating = fc.constantFrom<(body: GroupFacts, at: number) => GroupFacts>(
  (body) => body,
  (body, at) => ({ ...body, eventAt: minute(at) }),
  (body) => ({ ...body, eventAt: minute(0) }),
);

const request = fc
  .tuple(fc.constantFrom('NW', 'CA', 'DC', 'HD', 'RL', 'XO', 'SS', 'RP', 'RO'), codes, dating)
  .map(([control, codes, dated]): Step => {
    return (at) => placed(at, dated(group(control, ...codes), at));
  });

const notice = fc
  .tuple(
    fc.constantFrom(...'OK UA DE SC CM OC CR UC UD UM OH OE UH UR'.split(' ')),
    codes,
    dating,
    sender,
  )
  .map(([control, codes, dated, sender]): Step => {
    const body = control === 'CM' ? complete(...codes) : group(control, ...codes);
    return (at) => answered(at, dated(body, at), { ...F1, sender });
  });

const oneReport = fc
  .tuple(
    fc.constantFrom('CBC', 'TSH', 'PANEL', 'MIC'),
    stage,
    fc.dictionary(fc.constantFrom('a', 'b'), fc.oneof(stage, fc.constant<Stage>('deleted'))),
  )
  .map(([code, stage, observations]) =>
    report(code, stage, { observations, followsUp: code === 'MIC' }),
  );

const result = fc
  .uniqueArray(oneReport, { minLength: 1, maxLength: 3, selector: (each) => each.report.key })
  .map(
    (reports): Step =>
      (at) =>
        resulted(at, reports, F1),
  );

/** An order's messages in order of time, and the same in any order with repeats. */
const deliveries = fc
  .tuple(
    fc.constantFrom(['CBC'], ['CBC', 'TSH']),
    fc.array(fc.oneof(request, notice, result), { minLength: 1, maxLength: 9, size: 'max' }),
  )
  .chain(([tests, steps]) => {
    const first = placed(
      0,
      tests.map((code) => ({ ...group('NW', code), eventAt: minute(0) })),
    );
    const messages = [first, ...steps.map((step, index) => step(index + 1))];
    const shuffled = fc.subarray(messages).chain((repeats) => {
      const all = [...messages, ...repeats];
      return fc.shuffledSubarray(all, { minLength: all.length });
    });
    return fc.tuple(fc.constant(messages), shuffled);
  });

function outcome(messages: MessageFacts[]) {
  const ledger = new MemoryLedger(...messages);
  const responses = ledger.orders.flatMap((order) => order.responses);
  const stored = responses.map((each) => [
    each.responder?.facility.name,
    ledger.statuses.get(each.id),
  ]);
  expect(stored.map(([, status]) => status)).toEqual(responses.map((each) => each.status));
  const first = messages.find((each) => each.controlId === 'M0')!;
  const tests = ledger
    .decide(first)
    .placements[0]!.groups.map(({ test }) => ledger.statuses.get(test!.id));
  return { responses: new Map(stored as [string, string][]), tests, sources: ledger.sources };
}

it('reaches the same statuses, reports and observations in any order and with repeats', () => {
  fc.assert(
    fc.property(deliveries, ([inOrder, shuffled]) => {
      expect(outcome(shuffled)).toEqual(outcome(inOrder));
    }),
    { numRuns: 300 },
  );
});

it('ends the same whichever of its messages leave out the number of a report', () => {
  const statements = fc.array(fc.tuple(stage, fc.boolean()), { minLength: 1, maxLength: 6 });
  const arrivals = statements.chain((all) =>
    fc.shuffledSubarray([...all.entries()], { minLength: all.length }),
  );
  const reportAt = (at: number, stage: Stage, numbered: boolean) =>
    resulted(
      at,
      report('CBC', stage, { number: numbered ? 'F1' : '', observedAt: 0 }),
      numbered ? F1 : {},
    );
  const end = (messages: MessageFacts[]) => {
    const ledger = new MemoryLedger(...messages);
    return [ledger.status, ...[...ledger.sources.values()].map(({ controlId }) => controlId)];
  };
  fc.assert(
    fc.property(arrivals, (all) => {
      const sparse = all.map(([at, [stage, numbered]]) => reportAt(at, stage, numbered));
      expect(end(sparse)).toEqual(end(all.map(([at, [stage]]) => reportAt(at, stage, true))));
    }),
  );
});
