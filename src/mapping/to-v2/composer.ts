/** Writes the orders of one patient into one message. */
import type { Element, Resource, Value } from '../../fhir/resource.js';
import type { MessageKind } from '../../ledger/facts.js';
import type { Path, ResourceTable, Variables } from '../plan.js';
import { extentOf } from './version-limits.js';
import { Journal } from './undo-log.js';
import { Pen } from './write-cursor.js';
import type { Matched, Pool, Subject } from './resource-index.js';
import { RowWriter, type Neighbours } from './rows.js';
import { Sheet } from './group-builder.js';
import type { Structure } from './structure.js';
import { isFulfilment } from './order-resources.js';

/** One ORC and all that goes with it. */
export interface GroupContent {
  /** The fields that tell its status or control code. */
  readonly control: ReadonlyMap<Path, string>;
  /** Where two of them state one field, the earlier has its way. */
  readonly resources: readonly Matched[];
  readonly variables: Variables;
}

/** The segment that each part of an order starts with. */
const HEADS: Readonly<Record<string, string>> = {
  patient: 'PID',
  specimen: 'SPM',
  observation: 'OBX',
  answer: 'OBX',
};
/** What the caller puts in each group, so a link to it needs no following. */
const GIVEN = ['order', 'response', 'test', 'report'];

export class Composer implements Neighbours {
  readonly sheet: Sheet;
  readonly #rows = new RowWriter(this);
  /** What each group already has, so that two links to one resource write it once. */
  readonly #written = new Map<Sheet, Set<Resource>>();
  #pending: (() => void)[] = [];
  /** What was linked to, and is about someone else. */
  readonly strangers = new Set<Resource>();

  constructor(
    private readonly pool: Pool,
    structure: Structure,
    version: string,
    private readonly kind: MessageKind,
    private readonly patient: Matched | undefined,
    private readonly subject: Subject | undefined,
  ) {
    this.sheet = new Sheet(structure.level, extentOf(version), new Journal());
  }

  /** Gives the group's pen, with which the caller can add to it. */
  addGroup({ control, resources, variables }: GroupContent): Pen {
    const pen = new Pen(this.sheet.enter('ORC') ?? this.sheet, variables);
    for (const [path, text] of control) pen.write(path, { text });
    if (this.patient !== undefined) this.#own(this.patient, pen);
    for (const matched of resources) {
      if (GIVEN.includes(matched.table.per))
        this.#rows.write(matched.table.shape, matched.resource, pen);
      else this.#own(matched, pen);
    }
    // The request was written last, and has the first claim to the placer's number.
    for (const write of this.#pending.reverse()) write();
    this.#pending = [];
    return pen;
  }

  /** Resources that nothing links to, such as allergies, go with the patient's first order. */
  addUnlinked(pen: Pen): void {
    const tables = this.pool.plan.resources.filter(
      ({ always, per }) => always && !GIVEN.includes(per),
    );
    const linked = this.pool.linkedResources();
    for (const resource of this.pool.resources) {
      const table = linked.has(resource) ? undefined : this.pool.tableFor(resource, tables);
      if (table !== undefined && this.pool.subjectOf({ resource, table }) === this.subject) {
        this.#own({ resource, table }, pen);
      }
    }
  }

  resolve(reference: Value, table: ResourceTable): Element | undefined {
    return this.pool.resolve(reference, table.shape.type.name);
  }

  follow(reference: Value, tables: readonly ResourceTable[], pen: Pen, strict: boolean): boolean {
    const open = tables.filter((table) => {
      if (GIVEN.includes(table.per) || table.per === 'patient' || isFulfilment({ table }))
        return false;
      return table.per === 'link' || pen.sheet.holderOf(headOf(table), true) !== undefined;
    });
    const resource = this.pool.resolve(reference);
    const table = resource && this.pool.tableFor(resource, open);
    if (resource === undefined || table === undefined) return false;
    if (table.per !== 'link') return this.#own({ resource, table }, pen);
    // It is a part of the resource that links to it, and shares that one's segments.
    return (
      this.#admits({ resource, table }) && this.#rows.write(table.shape, resource, pen, strict)
    );
  }

  later(write: () => void): void {
    this.#pending.push(write);
  }

  /** Writes a resource that has a segment of its own. */
  #own(matched: Matched, pen: Pen): boolean {
    const { resource, table } = matched;
    if (!this.#admits(matched)) return false;
    // In a report, an OBX under the order would be read as one of its results.
    const isAside = table.per === 'answer' && this.kind === 'result' && pen.sheet.holderOf('OBR');
    const from = isAside ? this.sheet : pen.sheet;
    const holder = from.holderOf(headOf(table), true);
    if (holder === undefined) return false;
    const written = this.#written.get(holder) ?? new Set<Resource>();
    this.#written.set(holder, written);
    if (written.has(resource)) return true;
    return pen.journal.attempt(() => {
      pen.journal.add(written, resource);
      const sheet = from.enter(headOf(table));
      if (sheet === undefined) return false;
      const said = this.#rows.write(table.shape, resource, pen.on(sheet).under(table.per));
      // A patient of whom nothing is known still heads the orders.
      return said || table.per === 'patient';
    });
  }

  /** Under this PID, someone else's result would be read as this patient's. */
  #admits(matched: Matched): boolean {
    const isOurs = (this.pool.subjectOf(matched) ?? this.subject) === this.subject;
    if (!isOurs) this.strangers.add(matched.resource);
    return isOurs;
  }
}

function headOf({ per }: ResourceTable): string {
  return HEADS[per] ?? per;
}
