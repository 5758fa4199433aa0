import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { spawnCommand, testBridge } from '../support/bridge.js';
import { folderOf, orcs, responseTo } from './support.js';

const PAGE = readFileSync(new URL('../../docs/first-rule.md', import.meta.url), 'utf8');
const block = (language: string) => PAGE.split(`\`\`\`${language}\n`)[1].split('\n```')[0];

it('docs/first-rule.md leads to a working rule, whose verdict outlasts a replay', async () => {
  const modules = folderOf({
    'no-stat-vitamin-d.json': block('json'),
    'no-stat-vitamin-d.cql': block('cql'),
  });
  const bridge = await testBridge({ modules, ruleSeconds: 60 });
  const order = block('hl7').replaceAll('\n', '\r');
  const [held] = orcs(await bridge.send(order));
  const [routine] = orcs(
    await bridge.send(order.replace('^^^^^S', '^^^^^R').replaceAll('A100', 'A101')),
  );
  expect([held[1], held[16], routine[1]]).toEqual(['OH', `^${block('text')}`, 'RR']);
  await bridge.close();

  expect((await spawnCommand(['replay', '--data', bridge.data]).ended).code).toBe(0);
  const replayed = await testBridge({ data: bridge.data });
  expect(await responseTo(replayed, 'A100')).toEqual({
    status: 'review',
    description: block('text'),
  });
});
