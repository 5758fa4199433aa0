/** Draws an order set as a tree, for `orderbridge order-set`. */
import type { Element } from '../../fhir/resource.js';
import { textOf } from '../../fhir/values.js';
import { titleOf } from '../modules/catalogue.js';
import type { Item, OrderSet } from './definition.js';

/** The tree as lines of text. */
export function describeOrderSet({ module, items }: OrderSet): string {
  const { status, version, experimental } = module.metadata;
  const about = [
    `OrderSet/${module.resource.id}`,
    version && `version ${version}`,
    status,
    experimental && 'experimental',
  ];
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
    const inner = indent + (isLast ? '   ' : '│  ');
    const details = detailsOf(item).map(
      (text) => `${inner}${item.items.length > 0 ? '│' : ' '}   ${text}`,
    );
    return [`${indent}${isLast ? '└─' : '├─'} ${line}`, ...details, ...linesOf(item.items, inner)];
  });
}

function rulesOf(item: Item): string[] {
  const { type, participants, selection, required, cardinality, grouping } = item;
  const by = participants.length > 0 && `by the ${participants.join(' or ')}`;
  const rules = [type !== 'create' && type, by, selection, required, cardinality, grouping];
  return rules.filter((rule) => typeof rule === 'string');
}

function detailsOf({ texts, evidence, documentation }: Item): string[] {
  return [
    ...texts,
    ...evidence.map((attachment) => `Evidence: ${nameOfAttachment(attachment)}`),
    ...documentation.map((attachment) => `Documentation: ${nameOfAttachment(attachment)}`),
  ];
}

function nameOfAttachment({ title, url, contentType }: Element): string {
  const name = [title, url].flatMap((part) => textOf(part) ?? []).join(', ');
  return name || `an embedded ${textOf(contentType) ?? 'document'}`;
}
