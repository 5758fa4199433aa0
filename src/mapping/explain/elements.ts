/** Walks a finished resource, and says of each value which rows wrote it and from what. */
import { Decimal } from '../../fhir/decimal.js';
import type { Element, Value } from '../../fhir/resource.js';
import { isElement, listOf, textOf } from '../../fhir/values.js';
import type { Cursor } from '../from-v2/cursor.js';
import type { Row } from '../plan.js';
import type { StatusDecision } from './decisions.js';
import type { ExplainedElement } from './explanation.js';
import type { Fields } from './fields.js';
import { conditionText } from './notation.js';
import type { Recorder, Write } from './recorder.js';

interface Place {
  readonly path: string;
  readonly label: string;
  /** The writes on the way down to here. */
  readonly writes: readonly Write[];
  /** How the last of them accounts for this value. */
  readonly how: 'written' | 'fixed' | 'absent';
}

type Account = Pick<ExplainedElement, 'source' | 'fields' | 'variable' | 'rule'>;

/** Explains resources one at a time, and collects what it finds in them. */
export class ElementWalker {
  /** What reached a resource. A value that was read and then dropped is not among them. */
  readonly carried: Cursor[] = [];
  /** The writes whose values stand in a resource. */
  readonly writes: Write[] = [];
  /** The fields that decided a status that a resource states. */
  readonly decisive = new Set<Cursor>();

  constructor(
    private readonly recorder: Recorder,
    private readonly fields: Fields,
  ) {}

  explain(resource: Element, decision: StatusDecision | undefined): ExplainedElement[] {
    const leaves = this.#leaves(resource, { path: '', label: '', writes: [], how: 'absent' });
    return Array.from(leaves, ([value, place]) => ({
      path: place.path,
      label: place.label,
      value,
      ...this.#account(place, decision),
      rows: place.writes.map(({ row }) => ({ ...row.origin, key: row.key })),
    }));
  }

  *#leaves(holder: Element, above: Place): Generator<[string, Place]> {
    for (const [name, held] of Object.entries(holder)) {
      if (above.path === '' && (name === 'resourceType' || name === 'id')) continue;
      const values = listOf(held);
      for (const [index, value] of values.entries()) {
        const write = this.recorder.writeOf(holder, name, index, value);
        // An extension's URL is part of its name.
        if (name === 'url' && /extension\[\d+\]$/i.test(above.path)) continue;
        if (write !== undefined) this.writes.push(write);
        for (const cursor of write?.cursors ?? []) this.carried.push(cursor);
        const place: Place = {
          path: joined(above.path, Array.isArray(held) ? `${name}[${index}]` : name),
          label: joined(above.label, labelOf(name, value, values.length > 1 ? index : undefined)),
          writes: write === undefined ? above.writes : [...above.writes, write],
          how: write === undefined ? this.#unwritten(holder, name, above) : 'written',
        };
        if (isElement(value)) yield* this.#leaves(value, place);
        else if (value instanceof Decimal) yield [value.text, place];
        else if (typeof value !== 'object') yield [String(value), place];
      }
    }
  }

  #unwritten(holder: Element, name: string, above: Place): Place['how'] {
    const last = above.writes.at(-1);
    if (last?.value === holder && last.row.with?.[name] !== undefined) return 'fixed';
    return this.recorder.isBuilt(holder) ? 'absent' : above.how;
  }

  #account({ writes, how }: Place, decision: StatusDecision | undefined): Account {
    const write = writes.at(-1);
    if (write === undefined || how === 'absent') return { source: 'absent', fields: [] };
    if (how === 'fixed') return { source: 'fixed', fields: [] };
    const { row, from, cursors } = write;
    if (row.producer.kind === 'follow') return { source: 'link', fields: [] };
    if (from === undefined) return { source: 'fixed', fields: this.fields.of(cursors) };
    if (from.segment !== undefined) {
      const fields = this.fields.of(cursors.length > 0 ? cursors : [from]);
      return { source: isLink(row) ? 'link' : 'field', fields };
    }
    const variable = writes.flatMap(({ row: each }) => variablesOf(each)).at(-1);
    // $system is the `system:` of the row above.
    if (variable === undefined || variable === '$system') return { source: 'fixed', fields: [] };
    if (variable === '$status' && decision?.rule !== undefined) {
      const { origin, when, result } = decision.rule;
      const rule = { ...origin, condition: conditionText(when), result };
      for (const cursor of decision.lookedAt) this.decisive.add(cursor);
      return { source: 'rule', fields: this.fields.of(decision.lookedAt), rule };
    }
    const fields = this.fields.of(variable === '$stage' ? (decision?.stageFrom ?? []) : []);
    return { source: 'variable', fields, variable };
  }
}

function isLink({ producer }: Row): boolean {
  return producer.kind === 'read' && producer.source[0]?.paths[0]?.reader.kind === 'link';
}

function variablesOf({ producer }: Row): string[] {
  if (producer.kind !== 'read') return [];
  const paths = producer.source.flatMap((alternative) => alternative.paths);
  return paths.filter(({ path }) => path.kind === 'variable').map(({ path }) => path.text);
}

function labelOf(name: string, value: Value, index: number | undefined): string {
  const url = /extension$/i.test(name) && isElement(value) ? textOf(value.url) : undefined;
  if (url !== undefined) return `${name}(${url.split(/[/:#]/).at(-1)})`;
  return index === undefined ? name : `${name}[${index}]`;
}

function joined(above: string, name: string): string {
  return above === '' ? name : `${above}.${name}`;
}
