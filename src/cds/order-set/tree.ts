/** An order set, for people. */
import { titleOf } from '../modules/catalogue.js';
import type { Item, OrderSet } from './definition.js';

export function describeOrderSet({ module, items }: OrderSet): string {
  const { status, version } = module.metadata;
  const about = [`OrderSet/${module.resource.id}`, version && `version ${version}`, status];
  const heading = `${titleOf(module)} (${about.filter(Boolean).join(', ')})`;
  return [heading, ...linesOf(items, '')]
    .map((line) => `${line.replace(/\p{Cc}+/gu, ' ')}\n`)
    .join('');
}

function linesOf(items: readonly Item[], indent: string): string[] {
  return items.flatMap((item, index) => {
    const isLast = index === items.length - 1;
    const box = item.precheck === 'yes' ? '[x] ' : item.items.length === 0 ? '[ ] ' : '';
    const rules = rulesOf(item).join(', ');
    const line = `${box}${item.key}  ${item.title}${rules && `  (${rules})`}`.trimEnd();
    const below = linesOf(item.items, indent + (isLast ? '   ' : '│  '));
    return [`${indent}${isLast ? '└─' : '├─'} ${line}`, ...below];
  });
}

function rulesOf({ type, selection, required, cardinality, grouping }: Item): string[] {
  const rules = [type !== 'create' && type, selection, required, cardinality, grouping];
  return rules.filter((rule) => typeof rule === 'string');
}
