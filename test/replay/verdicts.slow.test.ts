import { describe, expect, it } from 'vitest';
import { openStore } from '../../src/store/open.js';
import { temporaryFolder } from '../support/bridge.js';
import { message, pid } from '../support/messages.js';
import { filled } from './support.js';

/** More orders than the log has room for warnings, so that not every verdict has its warning. */
const ORDERS = 205;
const MANY = message(
  { type: 'ORM^O01' },
  pid(),
  ...Array.from({ length: ORDERS }, (_, n) => `ORC|NW|P${n}\rOBR|1|P${n}||K^Potassium^L`),
);

/** Stands for rules that give every order this verdict. */
const screener = (verdict: object) => ({
  keysOf: () => [],
  screen: async (_, candidates) => ({
    verdicts: candidates.map(({ order }) => ({
      order,
      description: 'Not on the list',
      ...verdict,
    })),
    warnings: [],
    guards: [],
  }),
});

describe('a rejected order', () => {
  const rejecting = screener({ status: 'rejected' });

  it('stays rejected in a replay, by the verdicts in the log', async () => {
    const { log, statuses, replay } = await filled([MANY], { screener: rejecting });
    expect(await statuses()).toEqual(Array(ORDERS).fill('rejected'));
    const [logged] = await log();
    expect([logged.problems.length, logged.ruleVerdicts.length]).toEqual([200, ORDERS]);
    expect((await replay()).findings).toEqual([]);
  });

  it('stays rejected where the log has its verdict only as a warning, as version 0.1 wrote it', async () => {
    const data = temporaryFolder();
    const real = await openStore({ data });
    const commit = ({ message, ...changes }) =>
      real.commit({ ...changes, message: { ...message, ruleVerdicts: undefined } });
    const store = { ...real, commit };
    const { log, replay } = await filled([MANY], { screener: rejecting, store, data });
    expect((await log())[0].ruleVerdicts).toBeUndefined();
    expect((await replay()).findings).toEqual([]);
  });
});

it('a shadow verdict is logged with its values, and changes nothing', async () => {
  const shadow = { status: 'rejected', shadow: true, values: { potassium: '6.1' } };
  const one = MANY.split('\r').slice(0, 4).join('\r');
  const { log, statuses, replay } = await filled([one], { screener: screener(shadow) });
  expect(await log()).toMatchObject([{ problems: [], ruleVerdicts: [shadow] }]);
  expect(await statuses()).toEqual(['pending']);
  expect((await replay()).findings).toEqual([]);
});
