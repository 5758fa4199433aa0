/** What a message tells the ledger, read through the ledger table and the status rules. */
import { extended } from '../../common/extended.js';
import { mapPausably, type Pausable } from '../../common/pausable.js';
import { digest } from '../../common/digest.js';
import type {
  GroupFacts,
  MessageFacts,
  OrderFacts,
  OrderNumbers,
  OrderStatus,
  PatientFacts,
  Side,
  StepPosition,
} from '../../ledger/facts.js';
import type { Group, ObservationGroup, OrderGroup } from '../../v2/groups.js';
import { refusalIn } from '../../v2/nack-reason.js';
import type { MessageType } from '../mapper.js';
import { DOCUMENT_FAMILY } from '../optional-types.js';
import type { CompiledTables } from '../plan.js';
import { FactReader } from './fact-reader.js';
import { ObservationContents } from './observation-content.js';
import { parentResultOf, reportOf } from './report-facts.js';
import { gatherOrders, type Gathered, type NumberedGroup } from './orders.js';
import { bareContext, type Scope } from './scope.js';

/** The ledger keeps a name in each of a message's orders, so it keeps only the start of a long one. */
const LONGEST_TEXT = 200;
/** Order groups between two chances to pause. */
const GROUPS_AT_A_TIME = 50;

/** One order group, with what was read from it. */
export interface Member {
  readonly group: OrderGroup;
  readonly facts: GroupFacts;
  /** What kind of thing it asks for. */
  readonly request: string | undefined;
  /** In the order of the report's `ObservationFacts`. */
  readonly results: readonly ObservationGroup[];
  /** What the results hold. Absent if the group has no report. */
  readonly contents?: ObservationContents;
  /** OBX that inform the order and do not fulfil it. */
  readonly answers: readonly ObservationGroup[];
}

/** A message's facts, and the order groups that they were read from. */
export interface FactsAndGroups {
  readonly facts: MessageFacts;
  /** For each of `facts.orders`. */
  readonly members: readonly (readonly Member[])[];
  readonly wantsOrders: boolean;
}

/**
 * Sorts the groups into orders, and reads the facts of each. `root` is the view from the header.
 */
export function* readFacts(
  plan: CompiledTables,
  root: Scope,
  { kind, family }: MessageType,
  groups: readonly OrderGroup[],
  side: Side | undefined,
): Pausable<FactsAndGroups> {
  const readerAt = (group: Group): FactReader => new FactReader(plan.facts, root.in(group));
  const header = readerAt(root.group);
  const sentAt = header.time('sentAt');
  const patients = new Map<Group, PatientFacts | undefined>();
  const parentResults = new Set<string>();
  const numbered = yield* mapPausably(groups, (group, n): NumberedGroup => {
    const reader = readerAt(group);
    if (!patients.has(group.patient))
      patients.set(group.patient, patientOf(readerAt(group.patient)));
    const parent = parentResultOf(reader);
    if (parent !== undefined) parentResults.add(`${parent.code}^${parent.subId}`);
    const [placer, filler] = [reader.orderNumber('placer'), reader.orderNumber('filler')];
    const previous = group.implied ? groups[n - 1] : undefined;
    const isAdded = !placer && !group.implied && reader.code('control') === 'SN';
    return {
      group,
      placer,
      filler,
      repeatsNumbers:
        previous?.patient === group.patient &&
        readerAt(previous).raw('detailNumbers') === reader.raw('detailNumbers'),
      addedTest: isAdded ? reader.texts('codes')[0] : undefined,
      patient: patients.get(group.patient)?.content ?? group.patient,
      continues: group.implied || reader.text('followsUp') !== '',
    };
  });

  const orders: OrderFacts[] = [];
  const members: Member[][] = [];
  const relatives = new Relatives();
  let groupsRead = 0;
  for (const order of gatherOrders(numbered)) {
    const occurrences = new Map<string, number>();
    const own: Member[] = [];
    for (const { group } of order.members) {
      own.push(yield* memberOf(plan, group, root, occurrences, parentResults));
      if (++groupsRead % GROUPS_AT_A_TIME === 0) yield;
    }
    const { group, facts } = own[0] as Member;
    members.push(own);
    orders.push({
      placer: order.placer,
      filler: order.filler,
      otherFillers: order.otherFillers,
      ...relatives.of(order, facts.control, readerAt(group)),
      patient: patients.get(group.patient),
      content: order.placer || order.filler ? '' : contentOf(own),
      groups: kind === 'result' ? own.map(({ facts }) => facts) : withSteps(own, readerAt),
    });
  }

  const facts: MessageFacts = {
    kind,
    family,
    sender: {
      application: header.authority('senderApplication'),
      facility: header.authority('senderFacility'),
    },
    receiver: {
      application: header.authority('receiverApplication'),
      facility: header.authority('receiverFacility'),
    },
    side,
    controlId: header.text('controlId'),
    answers: header.text('answers'),
    sentAt,
    isTest: header.code('processingId') === 'test' || undefined,
    refusal: kind === 'response' ? refusalIn(root.run.message) : undefined,
    orders,
  };
  const wantsOrders = groups.some((group) => readerAt(group).code('responseFlag') !== 'N');
  return { facts, members, wantsOrders };
}

/** Some orders are tied to the one before them by their control code alone. */
class Relatives {
  #parent: OrderNumbers | undefined;
  #replaced: OrderNumbers | undefined;

  of(
    { placer, filler }: Gathered<unknown>,
    control: string,
    reader: FactReader,
  ): Pick<OrderFacts, 'parent' | 'replaces'> {
    if (control === 'PA') this.#parent = { placer, filler };
    if (['RP', 'RQ', 'RU'].includes(control)) this.#replaced = { placer, filler };
    const named = {
      placer: reader.orderNumber('parentPlacer'),
      filler: reader.orderNumber('parentFiller'),
    };
    return {
      parent: named.placer || named.filler ? named : control === 'CH' ? this.#parent : undefined,
      replaces: control === 'RO' ? this.#replaced : undefined,
    };
  }
}

export function patientOf(reader: FactReader): PatientFacts | undefined {
  const [pid] = reader.scope.group.own('PID');
  if (pid === undefined) return undefined;
  return {
    identifiers: reader.identifiers('patientIdentifiers'),
    birthDate: reader.date('birthDate'),
    name: reader.text('patientName').slice(0, LONGEST_TEXT).replace('^', ' ').trim().toLowerCase(),
    content: digest(20, afterSetId(pid.text, pid.delimiters.field)),
  };
}

function* memberOf(
  plan: CompiledTables,
  group: OrderGroup,
  root: Scope,
  occurrences: Map<string, number>,
  parentResults: ReadonlySet<string>,
): Pausable<Member> {
  const reader = new FactReader(plan.facts, root.in(group));
  const codes = reader.texts('codes');
  const { variables } = root.context;
  // The OBX of a dispense or a transfusion are remarks on it, not a report.
  const hasReport =
    variables.kind === 'result' &&
    variables.family !== DOCUMENT_FAMILY &&
    (group.own('OBR').length > 0 || (codes.length === 0 && group.observations.length > 0));
  const contents = hasReport
    ? yield* ObservationContents.read(
        plan,
        reader.scope,
        group.observations,
        'report',
        parentResults,
      )
    : undefined;
  const report = contents && (yield* reportOf(plan, reader, contents, occurrences));
  const scope = root.in(group, bareContext(extended(variables, { stage: report?.stage })));
  const rule = scope.firstRule(plan.statusRules);
  return {
    group,
    request: scope.firstRule(plan.requestRules)?.result,
    facts: {
      control: reader.code('control'),
      state: reader.code('state'),
      status: (rule?.result ?? 'pending') as OrderStatus,
      eventAt: reader.time('eventAt'),
      codes,
      system: report ? undefined : reader.text('codeSystem').toUpperCase() || undefined,
      adds: (!report && reader.code('addsTest') === 'added') || undefined,
      group: (!report && reader.text('groupNumber').slice(0, LONGEST_TEXT)) || undefined,
      report,
    },
    contents,
    results: hasReport ? group.observations : [],
    answers: hasReport ? group.background : [...group.observations, ...group.background],
  };
}

/** The groups' facts, with a position on each of several that share a code and differ otherwise. */
function withSteps(
  members: readonly Member[],
  readerAt: (group: Group) => FactReader,
): GroupFacts[] {
  if (members.length === 1) return members.map(({ facts }) => facts);
  const stepsByCode = new Map<string, Map<string, StepPosition>>();
  const stepsInGroup = new Map<string, number>();
  const positions = members.map(({ group, facts: { codes, control, group: number = '' } }) => {
    if (codes.length === 0) return undefined;
    // RP and then RO under one code is a replacement, and no second step.
    const name = `${control} ${codes[0]}`;
    const steps = stepsByCode.get(name) ?? new Map<string, StepPosition>();
    stepsByCode.set(name, steps);
    const detail = `${number}\r${readerAt(group).raw('stepDetail')}`;
    if (!steps.has(detail)) {
      const inGroup = (stepsInGroup.get(`${name}\r${number}`) ?? 0) + 1;
      stepsInGroup.set(`${name}\r${number}`, inGroup);
      steps.set(detail, [steps.size + 1, inGroup]);
    }
    return { steps, step: steps.get(detail) };
  });
  return members.map(({ facts }, n) => {
    const { steps, step } = positions[n] ?? {};
    return steps && steps.size > 1 ? { ...facts, step } : facts;
  });
}

function contentOf(members: readonly Member[]): string {
  const groups = members.flatMap(({ group }) => [group, ...group.observations]);
  const texts = groups.flatMap((group) => group.segments().map((segment) => segment.text.trim()));
  return digest(20, texts.join('\r'));
}

/** A segment's text after field 1, the set id, which only counts the segments. */
export function afterSetId(text: string, separator: string): string {
  return text.slice(text.indexOf(separator, 4) + 1).trim();
}
