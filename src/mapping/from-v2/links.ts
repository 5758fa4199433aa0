/** Finds what a link leads to from a place in an order, and gives it its id. */
import { extended } from '../../common/extended.js';
import { runToEnd } from '../../common/pausable.js';
import type { Element } from '../../fhir/resource.js';
import type { GroupPlacement, Placement, Target } from '../../ledger/placement.js';
import { Group, ObservationGroup } from '../../v2/groups.js';
import type { Segment } from '../../v2/message.js';
import { answerId, childId, linkedId } from '../linked-ids.js';
import type { CompiledTables, ResourceTable, Variables } from '../plan.js';
import type { ResourceQueue, PatientLinks } from './resource-queue.js';
import { authorityOf, FactReader, textAt } from './fact-reader.js';
import { afterSetId, type Member } from './facts.js';
import { ObservationContents } from './observation-content.js';
import { counted } from './report-facts.js';
import { categoryOf, observationContext, reportContext } from './result-variables.js';
import { type Context, type Scope } from './scope.js';
import { viewFrom } from './steps.js';
import { fill } from './values.js';

const NONE: readonly Element[] = [];
/** Working out an id takes about as long as so many looks at a field. */
const STEPS_PER_LINK = 20;

/** The whole order: a link from here leads to what each of its groups has. */
export class OrderContext implements Context {
  readonly variables: Variables;
  readonly scope: Scope;
  readonly #members: readonly MemberContext[];
  /** The groups that state each report. Nearly always there is one. */
  readonly #byReport = new Map<string, Member[]>();
  #ownPatient: readonly Element[] | undefined;

  constructor(
    readonly plan: CompiledTables,
    readonly queue: ResourceQueue,
    root: Scope,
    readonly index: number,
    readonly placement: Placement,
    members: readonly Member[],
  ) {
    const { side, status, parentId: parent, replacesId: replaces } = placement;
    const first = placement.first ? 'yes' : undefined;
    const progress = placement.underWay && 'started';
    this.variables = extended(root.context.variables, {
      side,
      status,
      first,
      progress,
      parent,
      replaces,
    });
    const groups = members.map(({ group }) => group);
    this.scope = root.in(groups.length > 1 ? Group.union(groups) : (groups[0] ?? root.group), this);
    const occurrences = new Map<string, number>();
    this.#members = members.map((member, n) => {
      const own = placement.groups[n] ?? {};
      const others = own.report && this.#byReport.get(own.report.id);
      if (others !== undefined) others.push(member);
      else if (own.report !== undefined) this.#byReport.set(own.report.id, [member]);
      return new MemberContext(this, member, own, counted(own.test?.id ?? '', occurrences));
    });
  }

  references(table: ResourceTable, scope: Scope): readonly Element[] {
    switch (table.per) {
      case 'order':
      case 'response':
        return this.request(table, this.scope, this.placement[table.per]);
      case 'patient':
        return this.#patient(table, scope);
      case 'value':
        return this.requestByContent(table, scope);
      case 'link':
        return this.request(table, scope, this.#partOfLinker(table, scope));
      default:
        return gather(this.#members, (member) => member.references(table, member.scope));
    }
  }

  /** The context of a report. Its text is of all its groups, and is given with the first. */
  reportContext(base: Context, member: Member, reportId = ''): Context {
    const members = this.#byReport.get(reportId) ?? [];
    return members[0] === member ? reportContext(base, members) : base;
  }

  request(table: ResourceTable, scope: Scope, target: Target | undefined): readonly Element[] {
    if (target === undefined || !scope.holds(table.when)) return NONE;
    return [this.queue.request(table, scope, target, this.index)];
  }

  /** For what the ledger gives no id to: the table's `id` says what identifies it. */
  requestByContent(table: ResourceTable, scope: Scope): readonly Element[] {
    if (!scope.holds(table.when)) return NONE;
    const { placement } = this;
    const isAboutOther = table.within === 'patient' && this.#isOtherPatient(scope);
    let id = linkedId(table, isAboutOther ? { ...placement, patient: undefined } : placement, {
      key: table.id.map((part) => textAt(part, scope)),
      universal: table.universal && authorityOf('', textAt(table.universal, scope)).universalId,
      content: () => contentOf(table, scope),
    });
    if (id === undefined) return NONE;
    if (!isAboutOther && isSpecimen(this.plan, table)) id = this.#specimenId(id, scope);
    return [this.queue.request(table, scope, { id, mode: placement.order.mode }, this.index)];
  }

  #specimenId(id: string, scope: Scope): string {
    const reader = new FactReader(this.plan.facts, scope);
    const stated = {
      id,
      type: reader.text('specimenType').toUpperCase(),
      placer: reader.text('specimenPlacer'),
      filler: reader.text('specimenFiller'),
      collectedAt: /^\d{0,12}/.exec(reader.text('collectedAt'))?.[0] ?? '',
    };
    return this.placement.specimens?.idOf(stated) ?? id;
  }

  childId(...key: readonly string[]): string {
    return childId(this.placement, ...key);
  }

  /** It changes when the resource that links to it does. Under `each`, there is one a turn. */
  #partOfLinker(table: ResourceTable, { cursor }: Scope): Target | undefined {
    const linker = this.queue.current;
    if (linker === undefined) return undefined;
    const id = this.childId(table.shape.type.name, linker.id, String(cursor?.repetition ?? ''));
    return { id, mode: linker.mode };
  }

  #patient(table: ResourceTable, scope: Scope): readonly Element[] {
    const isOther = this.#isOtherPatient(scope);
    if (!isOther && this.#ownPatient !== undefined) return this.#ownPatient;
    const patient = patientGroupOf((isOther ? scope : this.scope).group);
    const [pid] = patient?.own('PID') ?? [];
    if (patient === undefined || pid === undefined || (!isOther && this.placement.ignoresPid)) {
      // A message with no PID is about the patient that the order already has.
      const id = this.placement.patient?.id;
      return id === undefined ? NONE : [{ reference: `${table.shape.type.name}/${id}` }];
    }
    const view = this.scope.in(patient);
    if (!isOther) return (this.#ownPatient = this.request(table, view, this.placement.patient));
    return this.request(table, view, { id: this.childId('Patient', pid.text), mode: 'replace' });
  }

  /** Earlier results that an order encloses may be someone else's: a newborn's mother's, say. */
  #isOtherPatient(scope: Scope): boolean {
    if (scope.group.find('PID')[0] === this.scope.group.find('PID')[0]) return false;
    const [ours = [], theirs = []] = [this.scope, scope].map((each) =>
      new FactReader(this.plan.facts, each.in(each.group))
        .identifiers('patientIdentifiers')
        .map((identifier) => JSON.stringify([identifier.value, identifier.authority])),
    );
    const known = new Set(ours);
    return !theirs.some((identifier) => known.has(identifier));
  }
}

/** By the segment that they are made from. */
type References = Map<Segment | undefined, readonly Element[]>;

/** One group of an order: a link from here stays with this group's test and report. */
class MemberContext implements Context {
  readonly variables: Variables;
  readonly scope: Scope;
  readonly #known = new Map<ResourceTable, References>();
  #report: Context | undefined;
  #answerContents: ObservationContents | undefined;

  constructor(
    private readonly order: OrderContext,
    private readonly member: Member,
    private readonly placement: GroupPlacement,
    /** Two groups may be about one test, and the answers of one must not overwrite the other's. */
    private readonly answerKey: string,
  ) {
    const status = placement.test?.status ?? order.placement.status;
    const { request, facts } = member;
    const step = placement.test?.isLaterStep && placement.test.id;
    this.variables = extended(order.variables, {
      request,
      status,
      step,
      stage: facts.report?.stage,
    });
    this.scope = order.scope.in(member.group, this);
    this.variables.category = categoryOf(order.plan, member, this.scope);
  }

  references(table: ResourceTable, scope: Scope): readonly Element[] {
    const { order, member, placement } = this;
    switch (table.per) {
      case 'order':
      case 'response':
      case 'patient':
      case 'value':
      case 'link':
        return order.references(table, scope);
      case 'test':
        return order.request(table, this.scope, placement.test);
      case 'report':
        this.#report ??= order.reportContext(this, member, placement.report?.id);
        return order.request(table, this.scope.in(member.group, this.#report), placement.report);
      case 'observation':
        return this.#observations(table);
      case 'answer':
        return this.#answers(table);
      case 'specimen':
        return gather(this.#specimens(scope.group), (group) => this.#once(table, group));
      default:
        return this.#perSegment(table, scope);
    }
  }

  /** All of a patient's orders link to the same allergies, so that list is made once. */
  #perSegment(table: ResourceTable, { group, run }: Scope): readonly Element[] {
    const segments = group.find(table.per);
    if (segments.length === 0) return NONE;
    const { queue, placement } = this.order;
    const patientId = placement.patient?.id;
    const shared = queue.patientLinks.get(segments)?.get(table);
    if (shared !== undefined && shared.patientId === patientId) return shared.references;

    run.budget.spendOnReading(segments.length * STEPS_PER_LINK);
    const references = gather(segments, (segment) => this.#once(table, viewFrom(group, segment)));
    const prefix = `${table.shape.type.name}/${patientId}-`;
    const isOfPatient = ({ reference }: Element): boolean =>
      (reference as string).startsWith(prefix);
    if (table.within === 'patient' && readsOwnSegmentOnly(table) && references.every(isOfPatient)) {
      const byTable = queue.patientLinks.get(segments) ?? new Map<ResourceTable, PatientLinks>();
      queue.patientLinks.set(segments, byTable.set(table, { patientId, references }));
    }
    return references;
  }

  /** Every OBX links to the same visit and specimen, whose ids need working out only once. */
  #once(table: ResourceTable, group: Group): readonly Element[] {
    let known = this.#known.get(table);
    if (known === undefined) this.#known.set(table, (known = new Map() as References));
    let references = known.get(group.head);
    if (references === undefined) {
      references = this.order.requestByContent(table, this.scope.in(group));
      known.set(group.head, references);
    }
    return references;
  }

  #observations(table: ResourceTable): readonly Element[] {
    const { contents, results, facts } = this.member;
    if (contents === undefined) return NONE;
    return gather(results, (group, n) => {
      const target = this.placement.report?.observations[n];
      const isPresented = facts.report?.observations[n]?.stage !== 'deleted';
      const context = observationContext(this, contents, n, isPresented, target);
      return this.order.request(table, this.scope.in(group, context), target);
    });
  }

  #answers(table: ResourceTable): readonly Element[] {
    const { order, member } = this;
    const occurrences = new Map<string, number>();
    return gather(member.answers, (group, n) => {
      this.#answerContents ??= runToEnd(
        ObservationContents.read(order.plan, this.scope, member.answers, 'order'),
      );
      const scope = this.scope.in(group, observationContext(this, this.#answerContents, n, false));
      const key = new FactReader(order.plan.facts, scope).text('observationKey');
      const id = answerId(order.placement, this.answerKey, counted(key, occurrences));
      return order.request(table, scope, { id, mode: order.placement.order.mode });
    });
  }

  /** An observation is of the specimen that it follows, else of the only one. */
  #specimens(from: Group): readonly Group[] {
    const { specimens } = this.member.group;
    if (!(from instanceof ObservationGroup)) return specimens;
    if (from.specimen !== undefined) return [from.specimen];
    const isOwn = from.parent === this.member.group;
    return isOwn && specimens.length === 1 ? specimens : [];
  }
}

/** As `flatMap`, which V8 does not optimise. */
function gather<T>(
  items: readonly T[],
  referencesOf: (item: T, index: number) => readonly Element[],
): readonly Element[] {
  if (items.length === 1) return referencesOf(items[0] as T, 0);
  const all: Element[] = [];
  let previous = NONE;
  items.forEach((item, index) => {
    const references = referencesOf(item, index);
    // The groups of one order are each given the same list of their patient's resources.
    if (references !== previous) for (const reference of references) all.push(reference);
    previous = references;
  });
  return all;
}

/** Whether a table's condition and id come out the same from every order that sees its segment. */
function readsOwnSegmentOnly({ per, when = [], id }: ResourceTable): boolean {
  return (
    when.every((all) =>
      all.every(({ path, other = path }) => path.name === per && other.name === per),
    ) && id.every((source) => source.every(({ paths }) => paths.every(({ name }) => name === per)))
  );
}

/** Before 2.5 a specimen is made from the OBR, by a table that is not `per: specimen`. */
function isSpecimen({ resources }: CompiledTables, { per, shape }: ResourceTable): boolean {
  if (per !== 'OBR') return per === 'specimen';
  return resources.some((other) => other.per === 'specimen' && other.shape.type === shape.type);
}

function patientGroupOf(from: Group): Group | undefined {
  let group: Group | undefined = from;
  while (group !== undefined && group.own('PID').length === 0) group = group.parent;
  return group;
}

/** What stands for the identifier of something that has none; undefined if it says nothing. */
function contentOf(table: ResourceTable, scope: Scope): string | undefined {
  const { cursor, group } = scope;
  if (cursor !== undefined) return fill(table.shape, scope, {}) ? cursor.raw : undefined;
  const { head } = group;
  return head && afterSetId(head.text, head.delimiters.field);
}
