import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { RELEASES } from '../../src/fhir/resource.js';
import { loadMapper } from '../../src/mapping/load.js';
import { pid } from '../support/messages.js';
import { convert, folderWith, obr, obx, oml, orc, report, RICH_RESULT } from './converting.js';

/** Each table and row of version 0.1.0, with the releases that had it. */
const RELEASED = readFileSync(new URL('released-names.tsv', import.meta.url), 'utf8')
  .trimEnd()
  .split('\n')
  .slice(1)
  .map((line) => line.split('\t'));
const RULE_TABLES = ['order-status', 'request-kind'];

const overlays = (tables) => [folderWith({ 'site.yaml': stringify(tables) })];

describe.each(RELEASES)('an overlay for version 0.1.0, in %s', (release) => {
  const names = RELEASED.filter(
    ([, , releases]) => releases === 'all' || releases.includes(release),
  );

  // Renaming a row to itself changes nothing, and fails if there is no such row.
  test('can name each table and row of that version', () => {
    const tables = {};
    for (const [table, row] of names) {
      tables[table] ??= {};
      if (row !== '' && !RULE_TABLES.includes(table)) (tables[table].rename ??= {})[row] = row;
    }
    expect(Object.keys(tables).length).toBeGreaterThan(90);
    const { json } = convert(RICH_RESULT, { release, overlays: overlays(tables) });
    expect(json).toBe(convert(RICH_RESULT, { release }).json);
  });

  test('can remove each of its rules', () => {
    const tables = Object.fromEntries(RULE_TABLES.map((table) => [table, { rules: {} }]));
    for (const [table, rule] of names) if (table in tables) tables[table].rules[rule] = 'none';
    expect(() => loadMapper({ release, overlays: overlays(tables) })).not.toThrow();
  });
});

describe('in R4', () => {
  const under = (text, tables) => convert(text, { release: 'r4', overlays: overlays(tables) });

  test('a link may name a table as DSTU2 does', () => {
    const elements = {
      basedOn: { link: ['DiagnosticOrder', 'MedicationOrder'] },
      focus: { link: 'OrderResponse' },
    };
    const { first, follow } = under(report(obx('NM', '1')), { Observation: { elements } });
    expect(first('Observation').basedOn.map(follow)).toEqual([first('ServiceRequest')]);
    expect(first('Observation').focus.map(follow)).toEqual([first('Task')]);
  });

  test('a table may extend one by its DSTU2 name', () => {
    const Copy = { extends: 'DiagnosticOrder', per: 'OBR', always: 'yes' };
    expect(under(oml(pid(), orc('NW'), obr()), { Copy }).all('ServiceRequest')).toHaveLength(2);
  });

  test('a change to a table reaches the tables that extend it', () => {
    const Observation = { elements: { language: { value: 'sv' } } };
    const order = oml(pid(), orc('NW'), obr(), obx('ST', 'fasting'));
    expect(under(order, { Observation }).first('Observation').language).toBe('sv');
  });
});
