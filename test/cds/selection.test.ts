import { describe, expect, it } from 'vitest';
import type { Item } from '../../src/cds/order-set/definition.js';
import { select } from '../../src/cds/order-set/selection.js';

function item(key: string, more = {}, ...items: Item[]): Item {
  return { key, position: key, title: '', type: 'create', customizations: [], items, ...more };
}

const chosen = (items: Item[], names: string, ...omit: string[]) =>
  select(items, { select: names.split(' ').filter(Boolean), omit })
    .chosen.map(({ key }) => key)
    .join(' ');

describe('selecting from an order set', () => {
  it.each([
    // Whether none, one and both of two items may be selected.
    ['any', true, true, true],
    ['all', false, false, true],
    ['all-or-none', true, false, true],
    ['exactly-one', false, true, false],
    ['at-most-one', true, true, false],
    ['one-or-more', false, true, true],
  ])('holds a group to %s', (selection, ...allowed) => {
    const set = [item('g', { selection }, item('a'), item('b'))];
    for (const [count, names] of ['', 'a', 'a b'].entries()) {
      if (allowed[count]) expect(chosen(set, names)).toBe(names);
      else
        expect(() => chosen(set, names)).toThrow(`item g: its selection behavior is ${selection}`);
    }
  });

  it('takes all of a group that is selected whole, and asks for a choice where there is one', () => {
    const group = (selection: string) => [item('g', { selection }, item('a'), item('b'))];
    expect(chosen(group('all-or-none'), 'g')).toBe('a b');
    expect(() => chosen(group('any'), 'g')).toThrow('select from a, b');
  });

  it('holds a nested group to its rule only when its branch is taken', () => {
    const inner = item('inner', { selection: 'all' }, item('a', { required: 'must' }), item('b'));
    const set = [item('outer', { selection: 'exactly-one' }, inner, item('c'))];
    expect(chosen(set, 'c')).toBe('c');
    expect(() => chosen(set, 'a')).toThrow('item inner');
    expect(() => chosen(set, 'a b c')).toThrow('item outer');
  });

  it('takes what is prechecked, unless it is omitted or an alternative is chosen', () => {
    const set = [
      item('x', { precheck: 'yes' }),
      item('g', { selection: 'at-most-one' }, item('a', { precheck: 'yes' }), item('b')),
    ];
    expect(chosen(set, '')).toBe('x a');
    expect(chosen(set, 'b')).toBe('x b');
    expect(chosen(set, '', 'g')).toBe('x');
  });

  it('lets a reason excuse must-unless-documented, and never must', () => {
    const set = (required: string) => [item('a', { required }), item('b')];
    expect(() => chosen(set('must'), 'b', 'a=allergic')).toThrow('item a: it is required (must)');
    expect(() => chosen(set('must-unless-documented'), 'b', 'a')).toThrow(
      '(must-unless-documented)',
    );
    const { documented } = select(set('must-unless-documented'), {
      select: ['b'],
      omit: ['a=K = 6'],
    });
    expect(documented).toMatchObject([{ item: { key: 'a' }, reason: 'K = 6' }]);
  });

  it('repeats only what has the cardinality multiple', () => {
    const set = [
      item('a'),
      item('g', { cardinality: 'multiple', selection: 'all-or-none' }, item('b'), item('c')),
    ];
    expect(chosen(set, 'g g')).toBe('b c b c');
    expect(() => chosen(set, 'a a')).toThrow('item a: its cardinality is single');
  });

  it('refuses a name that is unknown, or that is both selected and omitted', () => {
    expect(() => chosen([item('lactate')], 'lactat')).toThrow('did you mean "lactate"?');
    expect(() => chosen([item('a')], 'a', 'a')).toThrow('both selected and omitted');
  });
});
