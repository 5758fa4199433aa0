/** Writes the orders of one patient into one message. */
import type { Element, Resource, Value } from '../../fhir/resource.js';
import type { MessageKind } from '../../ledger/facts.js';
import type { Path, ResourceTable, Variables } from '../plan.js';
import { limitsOf } from './version-limits.js';
import { UndoLog } from './undo-log.js';
import { WriteCursor } from './write-cursor.js';
import type { MatchedResource, ResourceIndex, Subject } from './resource-index.js';
import { RowWriter, type RowContext } from './rows.js';
import { GroupBuilder } from './group-builder.js';
import type { Structure } from './structure.js';
import { isOrderPart } from './sequence.js';

/** One ORC and all that goes with it. */
export interface GroupContent {
  /** The fields that tell its status or control code. */
  readonly control: ReadonlyMap<Path, string>;
  /** Where two of them have a value for one field, the earlier one's is written. */
  readonly resources: readonly MatchedResource[];
  readonly variables: Variables;
}

/** The segment that each part of an order starts with. */
const HEADS: Readonly<Record<string, string>> = {
  patient: 'PID',
  specimen: 'SPM',
  observation: 'OBX',
  answer: 'OBX',
};
/** The parts that share the group's own ORC and detail segment. */
const GROUP_PARTS = ['order', 'response', 'test', 'report'];

/** Fills one message by running each resource's table backwards. */
export class Composer implements RowContext {
  readonly builder: GroupBuilder;
  readonly #rows = new RowWriter(this);
  /** What each group already has, so that two links to one resource write it once. */
  readonly #written = new Map<GroupBuilder, Set<Resource>>();
  #pending: (() => void)[] = [];
  /** Linked resources that were left out because they are about another patient. */
  readonly aboutOthers = new Set<Resource>();

  constructor(
    private readonly resourceIndex: ResourceIndex,
    structure: Structure,
    version: string,
    private readonly kind: MessageKind,
    private readonly patient: MatchedResource | undefined,
    private readonly subject: Subject | undefined,
  ) {
    this.builder = new GroupBuilder(structure.level, limitsOf(version), new UndoLog());
  }

  /** Writes one order group. The caller can add to it through the cursor that is returned. */
  addGroup({ control, resources, variables }: GroupContent): WriteCursor {
    const cursor = new WriteCursor(this.builder.enter('ORC') ?? this.builder, variables);
    for (const [path, text] of control) cursor.write(path, { text });
    if (this.patient !== undefined) this.#writeOwnSegment(this.patient, cursor);
    for (const matched of resources) {
      if (GROUP_PARTS.includes(matched.table.per))
        this.#rows.write(matched.table.shape, matched.resource, cursor);
      else this.#writeOwnSegment(matched, cursor);
    }
    // The request comes last, and its untyped identifier has the first claim to the placer's
    // number.
    for (const write of this.#pending.reverse()) write();
    this.#pending = [];
    return cursor;
  }

  /** Resources that nothing links to, such as allergies, go with the patient's first order. */
  addUnlinked(cursor: WriteCursor): void {
    for (const matched of this.resourceIndex.unlinkedAbout(this.subject))
      this.#writeOwnSegment(matched, cursor);
  }

  resolve(reference: Value, table: ResourceTable): Element | undefined {
    return this.resourceIndex.resolve(reference, table.shape.type.name);
  }

  follow(
    reference: Value,
    tables: readonly ResourceTable[],
    cursor: WriteCursor,
    strict: boolean,
  ): boolean {
    const open = tables.filter((table) => {
      if (isOrderPart(table)) return false;
      return table.per === 'link' || cursor.builder.holderOf(headOf(table), true) !== undefined;
    });
    const resource = this.resourceIndex.resolve(reference);
    const table = resource && this.resourceIndex.tableFor(resource, open);
    if (resource === undefined || table === undefined) return false;
    if (table.per !== 'link') return this.#writeOwnSegment({ resource, table }, cursor);
    // It is a part of the resource that links to it, and shares that one's segments.
    return (
      this.#isSamePatient({ resource, table }) &&
      this.#rows.write(table.shape, resource, cursor, strict)
    );
  }

  use(value: Value): void {
    this.resourceIndex.budget.useValue(value);
  }

  defer(write: () => void): void {
    this.#pending.push(write);
  }

  /** Writes a resource that has a segment of its own. */
  #writeOwnSegment(matched: MatchedResource, cursor: WriteCursor): boolean {
    const { resource, table } = matched;
    if (!this.#isSamePatient(matched)) return false;
    // In a report, an OBX under the order would be read as one of its results.
    const isAside =
      table.per === 'answer' && this.kind === 'result' && cursor.builder.holderOf('OBR');
    const from = isAside ? this.builder : cursor.builder;
    const holder = from.holderOf(headOf(table), true);
    if (holder === undefined) return false;
    const written = this.#written.get(holder) ?? new Set<Resource>();
    this.#written.set(holder, written);
    if (written.has(resource)) return true;
    return cursor.undoLog.attempt(() => {
      cursor.undoLog.add(written, resource);
      const builder = from.enter(headOf(table));
      if (builder === undefined) return false;
      const said = this.#rows.write(table.shape, resource, cursor.on(builder).under(table.per));
      // The PID is kept even if it is empty, because some structures require it.
      return said || table.per === 'patient';
    });
  }

  /**
   * Whether a resource is about this message's patient. Another's result would be read as this
   * patient's.
   */
  #isSamePatient(matched: MatchedResource): boolean {
    const isOurs = (this.resourceIndex.subjectOf(matched) ?? this.subject) === this.subject;
    if (!isOurs) this.aboutOthers.add(matched.resource);
    return isOurs;
  }
}

function headOf({ per }: ResourceTable): string {
  return HEADS[per] ?? per;
}
