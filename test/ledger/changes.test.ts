import { describe, expect, it } from 'vitest';
import { tables } from '../replay/support.js';
import { minute, order, response, result } from '../support/messages.js';
import { playStory } from '../support/stories.js';
import {
  doses,
  EACH_RELEASE,
  fromFiller,
  fromPlacer,
  identifiersOf,
  orderStatuses,
  requests,
} from './story-views.js';

const test = (control: string, code: string, rest = '') =>
  `ORC|${control}|P1\nOBR|1|P1||${code}${rest}`;
const final = (at: number, code: string, numbers = 'P1|F1') =>
  fromFiller(
    at,
    'ORU^R01',
    `ORC|RE|${numbers}\nOBR|1|${numbers}|${code}${'|'.repeat(21)}F\nOBX|1|NM|${code}||1||||||F`,
  );
const NEW = fromPlacer(0, test('NW', 'A^^EAP'), { id: 'N1' });
const CHANGE = fromPlacer(5, test('XO', 'B^^EAP'), { id: 'X1' });

describe('a change of test', () => {
  it.each([
    [
      'adds it if OBR-11 is A',
      [fromPlacer(5, test('XO', 'B', '|||||||A'))],
      ['A active', 'B active'],
    ],
    [
      'adds it if the old one is restated',
      [fromPlacer(5, `${test('XO', 'B')}\n${test('XO', 'A')}`)],
      ['A active', 'B active'],
    ],
    ['adds it to a test that is finished', [final(1, 'A'), CHANGE], ['A completed', 'B active']],
    [
      'adds it to several',
      [fromPlacer(1, test('NW', 'C')), CHANGE],
      ['A active', 'C active', 'B active'],
    ],
    ['keeps a hold', [fromPlacer(1, 'ORC|HD|P1'), CHANGE], ['A ended', 'B on-hold']],
    ['can be changed back', [CHANGE, fromPlacer(6, test('XO', 'A'))], ['A active', 'B ended']],
    [
      'is undone by UX',
      [CHANGE, fromFiller(6, 'ORR^O02', 'MSA|AA|X1\nORC|UX|P1')],
      ['A active', 'B ended'],
    ],
    [
      'is not undone by CM for the order',
      [CHANGE, fromFiller(9, 'ORM^O01', 'ORC|SC|P1|||CM')],
      ['A ended', 'B completed'],
    ],
    [
      'is not undone by CM for the old test',
      [CHANGE, fromFiller(9, 'ORM^O01', 'ORC|SC|P1|||CM\nOBR|1|P1||A')],
      ['A ended', 'B completed'],
    ],
    [
      "takes the result under the filler's code",
      [CHANGE, final(9, 'LAB-B')],
      ['A ended', 'B completed'],
    ],
    ['holds if it arrives after the result', [final(9, 'B'), CHANGE], ['A ended', 'B completed']],
    [
      'may come from the filler',
      [fromFiller(5, 'ORM^O01', 'ORC|XX|P1|F1||SC\nOBR|1|P1|F1|B^^EAP')],
      ['A ended', 'B active'],
    ],
    [
      'is none if the filler only uses its own code',
      [fromFiller(5, 'ORM^O01', 'ORC|XO|P1|F1||IP\nOBR|1|P1|F1|B^^LIS')],
      ['A active'],
    ],
  ])('%s', async (_, messages, expected) => {
    expect(requests(await playStory([NEW, ...messages]))).toEqual(expected);
  });
});

describe("a filler's own order under a shared number", () => {
  const added = (code: string) => `ORC|SN||F1\nOBR|1||F1|${code}`;
  const numbered = (at: number, segments: string) => fromPlacer(at, segments, { type: 'ORR^O02' });

  it('is not merged into the first order by a result for that one', async () => {
    const story = await playStory([
      NEW,
      fromFiller(1, 'ORM^O01', added('B')),
      final(2, 'A'),
      final(3, 'A'),
    ]);
    expect(requests(story)).toEqual(['A completed', 'B active']);
    expect(orderStatuses(story)).toEqual(['completed', 'pending']);
  });

  it('is numbered by its test where there are two, and no MSA-2', async () => {
    const story = await playStory([
      NEW,
      final(1, 'A'),
      fromFiller(2, 'ORM^O01', `${added('B')}\n${added('C')}`),
      numbered(3, 'ORC|NA|P3|F1\nOBR|1|P3|F1|C\nORC|NA|P2|F1\nOBR|1|P2|F1|B'),
      final(4, 'C', '|F1'),
    ]);
    expect(orderStatuses(story)).toEqual(['completed', 'accepted', 'completed']);
    expect(story.all('Task').map((task) => identifiersOf(task).sort())).toEqual([
      ['F1', 'P1'],
      ['F1', 'P2'],
      ['F1', 'P3'],
    ]);
    await story.expectReplayAgrees();
  });

  it('is made once if it is sent twice', async () => {
    const twice = [2, 3].map((at) => fromFiller(at, 'ORM^O01', added('B')));
    expect(orderStatuses(await playStory([NEW, final(1, 'A'), ...twice]))).toHaveLength(2);
  });
});

describe('an AE or AR that names no order', () => {
  const reply = (segments: string, type = 'ACK') => fromFiller(-1, type, segments);

  it.each([
    ['a plain ACK', 'MSA|AE|N1|No such test', 'rejected'],
    ['an AR for good', 'MSA|AR|N1\nERR|||103|E|||No such test', 'rejected'],
    ['an AR for a passing error', 'MSA|AR|N1\nERR|||207|E', 'pending'],
    ['an AR that says so in words', 'MSA|AR|N1|Try again later', 'pending'],
    ['a commit error', 'MSA|CE|N1', 'pending'],
    ['a duplicate', 'MSA|AE|N1\nERR|||205|E', 'pending'],
    ['a mere warning', 'MSA|AE|N1\nERR|||103|W', 'pending'],
    ['an unknown message', 'MSA|AE|N2|No such test', 'pending'],
  ])('as %s is told from a refusal for good', async (_, segments, status) => {
    const story = await playStory([NEW, reply(segments)]);
    expect(orderStatuses(story)).toEqual([status]);
    expect(story.outcomes[1]).toBe(status === 'rejected' ? 'accepted' : 'flagged');
    expect(story.all('Task')[0].statusReason?.text).toBe(
      status === 'rejected' ? 'No such test' : undefined,
    );
  });

  it('does not stop the order from being sent again', async () => {
    const story = await playStory([
      NEW,
      reply('MSA|AE|N1|No such test'),
      fromPlacer(9, test('NW', 'A')),
    ]);
    expect([orderStatuses(story), requests(story)]).toEqual([['pending'], ['A active']]);
  });

  it('rejects neither an earlier order with that control id, nor one that was accepted', async () => {
    const story = await playStory([
      NEW,
      order({ id: 'N1', placer: 'P2', at: minute(1) }),
      reply('MSA|AE|N1'),
    ]);
    expect(orderStatuses(story)).toEqual(['pending', 'rejected']);
    await story.send([
      fromFiller(2, 'ORR^O02', 'ORC|OK|P1'),
      fromPlacer(3, test('NW', 'A'), { id: 'N3' }),
      reply('MSA|AE|N3'),
    ]);
    expect([orderStatuses(story)[0], story.outcomes.at(-1)]).toEqual(['accepted', 'flagged']);
  });

  it('leaves a cancelled order as it was, and is flagged under it', async () => {
    const story = await playStory([
      NEW,
      fromPlacer(5, 'ORC|CA|P1', { id: 'C1' }),
      reply('MSA|AE|C1|On the analyser', 'ORR^O02'),
    ]);
    expect([orderStatuses(story), requests(story)]).toEqual([['pending'], ['A active']]);
    const orderId = story.all('Task')[0].id.slice(0, 20);
    const { items } = await story.store.log.list({ orderId, unresolved: true });
    expect(items).toMatchObject([
      {
        problems: [
          { kind: 'change-refused', orderId, reason: expect.stringContaining('On the analyser') },
        ],
      },
    ]);
    await story.expectReplayAgrees();
  });

  it('puts back the dose that a refused change overwrote', async () => {
    const drug = (at: number, control: string, dose: number) =>
      fromPlacer(at, `ORC|${control}|R1\nRXO|WARF^Warfarin|${dose}||mg`, {
        type: 'OMP^O09',
        id: `D${at}`,
      });
    const story = await playStory([drug(0, 'NW', 3), drug(5, 'XO', 30)]);
    expect(doses(story)).toEqual([30]);
    await story.send([reply('MSA|AE|D5|Dose out of range')]);
    expect([doses(story), orderStatuses(story), story.outcomes[2]]).toEqual([
      [3],
      ['pending'],
      'flagged',
    ]);
    await story.expectReplayAgrees();
  });
});

describe('the steps of one drug', () => {
  const step = (control: string, group: string, dose: number) =>
    `ORC|${control}|R1||${group}\nRXE||PRED|${dose}||mg`;
  const pharmacy = (at: number, ...groups: string[]) =>
    fromPlacer(at, groups.join('\n'), { type: 'RDE^O11' });
  const TAPER = pharmacy(0, step('NW', 'G1', 40), step('NW', 'G2', 20));

  it('are changed and cancelled one by one through ORC-4, and stopped together without it', async () => {
    const story = await playStory([
      TAPER,
      pharmacy(1, step('XO', 'G2', 15)),
      pharmacy(2, step('NW', 'G3', 5)),
    ]);
    expect([doses(story), story.warnings.flat()]).toEqual([[40, 15, 5], []]);
    await story.send([pharmacy(3, 'ORC|CA|R1||G3')]);
    expect(requests(story)).toEqual(['PRED active', 'PRED active', 'PRED ended']);
    await story.send([pharmacy(4, step('DC', '', 15))]);
    expect([requests(story), doses(story)]).toEqual([Array(3).fill('PRED ended'), [40, 15, 5]]);
    await story.expectReplayAgrees();
  });

  it('are all kept in whichever order they arrive', async () => {
    const story = await playStory([
      pharmacy(5, step('NW', 'G2', 20)),
      pharmacy(0, step('NW', 'G1', 40)),
    ]);
    expect(doses(story)).toEqual([20, 40]);
  });

  it('go by position with no ORC-4, and a change that leaves one out is warned of', async () => {
    const both = (at: number, control: string, ...amounts: number[]) =>
      pharmacy(at, ...amounts.map((dose) => step(control, '', dose)));
    const story = await playStory([both(0, 'NW', 40, 20, 20), both(1, 'XO', 30, 10)]);
    expect(doses(story)).toEqual([30, 10]);
    await story.send([both(2, 'XO', 25)]);
    expect(story.warnings).toEqual([[], [], [expect.stringMatching(/leaves out 1 of the steps/)]]);
  });
});

describe('work under way', () => {
  const statusOf = (story: Awaited<ReturnType<typeof playStory>>) => story.all('Task')[0].status;

  it.each([
    ['IP', response({ control: 'SC', state: 'IP' }), 'in-progress'],
    ['A', response({ control: 'SC', state: 'A' }), 'in-progress'],
    ['a preliminary result', result({ status: 'P' }), 'in-progress'],
    ['SC', response({ control: 'SC', state: 'SC' }), 'accepted'],
  ])('is decided by %s', async (_, news, status) => {
    const story = await playStory([order(), news]);
    expect([statusOf(story), orderStatuses(story)]).toEqual([status, ['accepted']]);
  });

  it('outlasts a hold, and shows when its news is late', async () => {
    const story = await playStory([
      order(),
      response({ at: minute(9) }),
      response({ control: 'SC', state: 'IP' }),
    ]);
    expect(statusOf(story)).toBe('in-progress');
    await story.send([order({ control: 'HD', at: minute(10) })]);
    expect(statusOf(story)).toBe('on-hold');
    await story.send([order({ control: 'RL', at: minute(11) })]);
    expect(statusOf(story)).toBe('in-progress');
  });

  it('is not shown with the overlay row of the upgrade notes', async () => {
    const mappings = tables('Task: { elements: { status (under way): none } }');
    expect(statusOf(await playStory([order(), result({ status: 'P' })], { mappings }))).toBe(
      'accepted',
    );
  });
});

describe('an order that arrives after another has named it', () => {
  it.each(['r4', 'dstu2'] as const)('becomes its parent, in %s', async (fhir) => {
    const story = await playStory([fromPlacer(5, 'ORC|CH|P2||||||P1\nOBR|1|P2||B'), NEW], { fhir });
    const [child, parent] = story.all('Task', 'Order');
    expect(story.follow(child.partOf?.[0] ?? child.extension[0].valueReference)).toBe(parent);
    await story.expectReplayAgrees();
  });

  it("does not if it is another patient's", async () => {
    const story = await playStory([
      fromPlacer(5, 'ORC|CH|P2||||||P1\nOBR|1|P2||B'),
      order({ patient: '2002' }),
    ]);
    expect(story.all('Task')[0].partOf).toBeUndefined();
  });

  it('is linked and ended if it was replaced', async () => {
    const replacement = fromPlacer(5, 'ORC|RP|P1\nORC|RO|P2\nOBR|1|P2||B');
    const story = await playStory([replacement, NEW]);
    const [old, current] = story.all('Task');
    expect([orderStatuses(story), requests(story)]).toEqual([
      ['replaced', 'pending'],
      ['A ended', 'B active'],
    ]);
    expect(story.follow(current.extension[0].valueReference)).toBe(old);
  });
});

describe('a specimen', () => {
  const report = (at: number, number: string, time: string, rest = '') =>
    fromFiller(
      at,
      'ORU^R01',
      `ORC|RE|P1|${number}\nOBR|1|P1|${number}|A|||${time}||||||||BLD\nOBX|1|NM|A||1||||||F${rest}`,
    );

  it('is one from the time that was asked for to the time of collection, and a later draw is another', async () => {
    const asked = fromPlacer(0, test('NW', 'A', '|||202603020800||||||||BLD'));
    const story = await playStory([asked, report(30, 'F1', '202603020812'), report(40, 'F1', '')]);
    expect(story.all('Specimen')).toHaveLength(1);
    await story.send([report(90, 'F2', '202603020915')]);
    expect(story.all('Specimen')).toHaveLength(2);
  });

  it('is one when its SPM gains a number', async () => {
    const story = await playStory([
      fromPlacer(0, `${test('NW', 'A')}\nSPM|1|||SER`),
      report(30, 'F1', '', '\nSPM|1|^S9||SER'),
    ]);
    expect(story.all('Specimen').map(identifiersOf)).toEqual([['S9']]);
  });
});

describe('a late message', () => {
  it('is flagged, and answered AA, if its result differs from the stored one', async () => {
    const story = await playStory([
      result({ at: minute(30) }),
      result({ at: minute(20) }),
      result({ at: minute(10), values: ['6.9'] }),
    ]);
    expect([story.outcomes, story.codes]).toEqual([
      ['accepted', 'accepted', 'flagged'],
      ['AA', 'AA', 'AA'],
    ]);
    expect(story.warnings[2]).toEqual([
      expect.stringMatching(
        /^OBX, Observation.valueQuantity: "6.9 mmol\/L" differs from the stored "4.1 mmol\/L"/,
      ),
    ]);
    await story.expectReplayAgrees();
  });

  it.each(EACH_RELEASE)(
    'is flagged if its dose differs, and warned of for its priority, in %s',
    async (fhir) => {
      const drug = (at: number, dose: number) =>
        fromPlacer(at, `ORC|XO|R1\nRXO|WARF|${dose}||mg`, { type: 'OMP^O09' });
      const urgent = (at: number, priority: string) =>
        fromPlacer(at, `ORC|XO|P1\nTQ1|1||||||||${priority}\nOBR|1|P1||A`);
      const story = await playStory(
        [drug(9, 3), drug(8, 3), drug(5, 5), urgent(9, 'R'), urgent(5, 'S')],
        { fhir },
      );
      expect(story.outcomes).toEqual(['accepted', 'accepted', 'flagged', 'accepted', 'accepted']);
      expect(story.warnings.map((each) => each.length)).toEqual([0, 0, 1, 0, 1]);
    },
  );
});
