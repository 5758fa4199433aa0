/** Queues the resources of a message. Each link adds its target, so no reference can dangle. */
import { isDeepStrictEqual } from 'node:util';
import { digest } from '../../common/digest.js';
import type { Element, IdentifiedResource, Value } from '../../fhir/resource.js';
import type { AdministrationFacts } from '../../ledger/facts.js';
import type { Draft, Mode, Target } from '../../ledger/placement.js';
import { toJson } from '../../fhir/json.js';
import type { Segment } from '../../v2/message.js';
import type { CompiledTables, ResourceTable } from '../plan.js';
import { FactReader } from './fact-reader.js';
import type { Scope } from './scope.js';
import { complete, fill, fillTentatively } from './values.js';

/** One place in the message that describes a resource. */
interface Mention {
  readonly table: ResourceTable;
  readonly scope: Scope;
}

interface Job extends Mention {
  readonly id: string;
  readonly mode: Mode;
  readonly order: number;
  /** Later mentions that may say more, by their table and by what they were made from. */
  others: Map<ResourceTable, Map<unknown, Scope>> | undefined;
}

interface Entry {
  readonly reference: Element;
  /** Undefined once the resource is made. */
  job: Job | undefined;
}

/** The references to the resources that some of a patient's segments make. */
export interface PatientLinks {
  readonly patientId: string | undefined;
  readonly references: readonly Element[];
}

/** The resources that rows have asked for, which it makes one at a time. */
export class ResourceQueue {
  /** By the list of segments, such as a patient's AL1, and then by the table. */
  readonly patientLinks = new Map<readonly Segment[], Map<ResourceTable, PatientLinks>>();
  /** Every resource so far, by `Type/id`. */
  readonly #entries = new Map<string, Entry>();
  readonly #own: Entry[] = [];
  readonly #shared: Entry[] = [];
  /** The resource whose rows are running. */
  current: Target | undefined = undefined;

  constructor(private readonly facts: CompiledTables['facts']) {}

  /** A reference to the resource, which will be made once however often it is asked for. */
  request(table: ResourceTable, scope: Scope, { id, mode }: Target, order: number): Element {
    const key = `${table.shape.type.name}/${id}`;
    const known = this.#entries.get(key);
    if (known === undefined) {
      const job = { table, scope, id, mode, order, others: undefined };
      const entry = { reference: { reference: key }, job };
      this.#entries.set(key, entry);
      const isShared = table.per === 'patient' || table.within !== 'order';
      (isShared ? this.#shared : this.#own).push(entry);
      return entry.reference;
    }
    const { job } = known;
    if (job !== undefined && (job.table !== table || sourceOf(job.scope) !== sourceOf(scope))) {
      job.others ??= new Map();
      const scopes = job.others.get(table) ?? new Map<unknown, Scope>();
      job.others.set(table, scopes.set(sourceOf(scope), scope));
    }
    return known.reference;
  }

  /** Makes the resources that belong to one order. Those that orders share wait for `rest`. */
  own(): Generator<Draft> {
    return this.#drain(this.#own);
  }

  /** Makes the shared resources, once every order has had the chance to mention them. */
  *rest(): Generator<Draft> {
    while (this.#shared.length + this.#own.length > 0) {
      yield* this.#drain(this.#shared);
      yield* this.#drain(this.#own);
    }
  }

  /** The queue grows while it is drained, as rows link to further resources. */
  *#drain(queue: Entry[]): Generator<Draft> {
    for (const entry of queue) {
      const job = entry.job as Job;
      entry.job = undefined;
      this.current = job;
      yield draftOf(job, this.facts);
    }
    queue.length = 0;
  }
}

/** What a mention is made from. Mentions with the same source say the same. */
function sourceOf({ cursor, group }: Scope): unknown {
  return cursor?.raw ?? group.head ?? group;
}

function draftOf(
  { table, scope, id, mode, order, others }: Job,
  facts: CompiledTables['facts'],
): Draft {
  const resource: IdentifiedResource = { resourceType: table.shape.type.name, id };
  const cleared: string[] = [];
  fill(table.shape, scope, resource, cleared);
  if (others !== undefined) addMissing(resource, table, mentionsIn(others));
  complete(table.shape, resource);
  scope.run.coverage.commit();
  const head =
    mode === 'fill' ? (scope.group.head ?? scope.group.own(ownSegmentOf(table))[0]) : undefined;
  const source = head && { segment: head.id, occurrence: head.occurrence };
  const isShared = table.within === 'facility';
  const administration =
    table.per === 'RXA' ? administrationIn(new FactReader(facts, scope)) : undefined;
  return { resource, mode, order, cleared, isShared, source, administration, rules: table.merge };
}

function administrationIn(reader: FactReader): AdministrationFacts {
  return {
    key: digest(10, reader.text('administrationKey')),
    action: reader.code('administrationAction'),
    statesOutcome: reader.text('administrationOutcome') !== '',
  };
}

/** The segment that stands for a patient or an order, whose groups have no single head. */
function ownSegmentOf({ per }: ResourceTable): string {
  return per === 'patient' ? 'PID' : 'ORC';
}

function* mentionsIn(others: NonNullable<Job['others']>): Generator<Mention> {
  for (const [table, scopes] of others) for (const scope of scopes.values()) yield { table, scope };
}

/**
 * The first mention describes a resource. Later ones add what it lacks, and lengthen its lists.
 * Where one contradicts the first, its value is lost, and so is not counted as covered.
 */
function addMissing(resource: Element, { merge }: ResourceTable, others: Iterable<Mention>): void {
  const listed = new Map<string, Set<string>>();
  for (const { table, scope } of others) {
    const more: Element = {};
    const sources = fillTentatively(table.shape, scope, more);
    scope.run.trace?.copied(more, resource);
    for (const [name, value] of Object.entries(more)) {
      const held = resource[name];
      const rivals = merge.choices.find((names) => names.includes(name)) ?? [name];
      if (rivals.every((rival) => resource[rival] === undefined)) resource[name] = value;
      else if (Array.isArray(held) && (merge.grow.includes(name) || isLinks(held))) {
        const seen = listed.get(name) ?? new Set(held.map((item) => toJson(item)));
        listed.set(name, seen);
        for (const item of value as Value[]) {
          if (seen.size < seen.add(toJson(item)).size) held.push(item);
        }
      } else if (!isDeepStrictEqual(held, value)) continue;
      for (const cursor of sources.get(name) ?? []) scope.run.coverage.note(cursor);
    }
  }
}

function isLinks([first]: readonly Value[]): boolean {
  return typeof first === 'object' && first !== null && 'reference' in first;
}
