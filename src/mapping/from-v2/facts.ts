/** What a message tells the ledger, read through the ledger table and the status rules. */
import { digest } from '../../common/digest.js';
import type {
  GroupFacts,
  MessageFacts,
  ObservationFacts,
  OrderFacts,
  OrderNumbers,
  OrderStatus,
  PatientFacts,
  ReportFacts,
  Side,
  Stage,
} from '../../ledger/facts.js';
import type { Group, ObservationGroup, OrderGroup } from '../../v2/groups.js';
import type { MessageType } from '../mapper.js';
import type { CompiledTables } from '../plan.js';
import { FactReader } from './fact-reader.js';
import { gatherOrders, type Gathered, type NumberedGroup } from './orders.js';
import { bareContext, type Scope } from './scope.js';

/** One order group, with what was read from it. */
export interface Member {
  readonly group: OrderGroup;
  readonly facts: GroupFacts;
  /** What kind of thing it asks for. */
  readonly request: string | undefined;
  /** In the order of the report's `ObservationFacts`. */
  readonly results: readonly ObservationGroup[];
  /** OBX that inform the order and do not fulfil it. */
  readonly answers: readonly ObservationGroup[];
}

interface Understanding {
  readonly facts: MessageFacts;
  /** For each of `facts.orders`. */
  readonly members: readonly (readonly Member[])[];
  readonly wantsOrders: boolean;
}

const STAGES: readonly Stage[] = [
  'pending',
  'preliminary',
  'final',
  'corrected',
  'cancelled',
  'deleted',
];

export function readFacts(
  plan: CompiledTables,
  root: Scope,
  { kind, family }: MessageType,
  groups: readonly OrderGroup[],
  side: Side | undefined,
): Understanding {
  const readerAt = (group: Group): FactReader => new FactReader(plan.facts, root.in(group));
  const header = readerAt(root.group);
  const sentAt = header.time('sentAt');
  const patients = new Map<Group, PatientFacts | undefined>();
  const numbered = groups.map((group): NumberedGroup => {
    const reader = readerAt(group);
    if (!patients.has(group.patient))
      patients.set(group.patient, patientOf(readerAt(group.patient)));
    return {
      group,
      placer: reader.orderNumber('placer'),
      filler: reader.orderNumber('filler'),
      patient: patients.get(group.patient)?.content ?? group.patient,
      continues: group.implied || reader.text('followsUp') !== '',
    };
  });

  const orders: OrderFacts[] = [];
  const members: Member[][] = [];
  const relatives = new Relatives();
  for (const order of gatherOrders(numbered)) {
    const occurrences = new Map<string, number>();
    const own = order.members.map(({ group }) => memberOf(plan, group, root, occurrences));
    const { group, facts } = own[0] as Member;
    members.push(own);
    orders.push({
      placer: order.placer,
      filler: order.filler,
      otherFillers: order.otherFillers,
      ...relatives.of(order, facts.control, readerAt(group)),
      patient: patients.get(group.patient),
      content: order.placer || order.filler ? '' : contentOf(own),
      groups: own.map((member) => member.facts),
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

function patientOf(reader: FactReader): PatientFacts | undefined {
  const [pid] = reader.scope.group.own('PID');
  if (pid === undefined) return undefined;
  return {
    identifiers: reader.identifiers('patientIdentifiers'),
    birthDate: reader.date('birthDate'),
    name: reader.text('patientName').replace('^', ' ').trim().toLowerCase(),
    content: digest(20, afterSetId(pid.text, pid.delimiters.field)),
  };
}

function memberOf(
  plan: CompiledTables,
  group: OrderGroup,
  root: Scope,
  occurrences: Map<string, number>,
): Member {
  const reader = new FactReader(plan.facts, root.in(group));
  const codes = reader.texts('codes');
  const { variables } = root.context;
  // The OBX of a dispense or a transfusion are remarks on it, not a report.
  const hasReport =
    variables.kind === 'result' &&
    (group.own('OBR').length > 0 || (codes.length === 0 && group.observations.length > 0));
  const report = hasReport ? reportOf(plan, reader, group.observations, occurrences) : undefined;
  const scope = root.in(group, bareContext({ ...variables, stage: report?.stage }));
  const rule = plan.statusRules.find(({ when }) => scope.holds(when));
  return {
    group,
    request: plan.requestRules.find(({ when }) => scope.holds(when))?.result,
    facts: {
      control: reader.code('control'),
      state: reader.code('state'),
      status: (rule?.result ?? 'pending') as OrderStatus,
      eventAt: reader.time('eventAt'),
      codes,
      report,
    },
    results: hasReport ? group.observations : [],
    answers: hasReport ? group.background : [...group.observations, ...group.background],
  };
}

/** `occurrences` spans the order, so a report that is sent in two groups loses no OBX. */
function reportOf(
  plan: CompiledTables,
  reader: FactReader,
  results: readonly Group[],
  occurrences: Map<string, number>,
): ReportFacts {
  const followed = reader.text('followsUp');
  const key = `${reader.text('reportKey')}^${followed}`;
  const number = reader.text('reportNumber');
  const name = `${number}^${key}`;
  const stated = stageOf(reader.code('reportStage'));
  const observations = results.map((group): ObservationFacts => {
    const own = new FactReader(plan.facts, reader.scope.in(group));
    const stage = stageOf(own.code('observationStage')) ?? stated ?? 'preliminary';
    return { key: counted(own.text('observationKey'), occurrences, name), stage };
  });
  return {
    key,
    number,
    stage: stated ?? sumOf(observations.map(({ stage }) => stage)),
    observedAt: reader.minute('observedAt'),
    issuedAt: reader.time('issuedAt'),
    followsUp: followed !== '',
    observations,
  };
}

/** The stage that a code table gave, if it gave one. */
export function stageOf(code: string): Stage | undefined {
  return STAGES.find((stage) => stage === code);
}

/** What a report's observations add up to, for one that states no status of its own. */
export function sumOf(stages: readonly Stage[]): Stage {
  if (stages.every((stage) => stage === 'pending')) return 'pending';
  if (stages.every((stage) => stage === 'cancelled')) return 'cancelled';
  if (stages.includes('pending') || stages.includes('preliminary')) return 'preliminary';
  return stages.includes('corrected') || stages.includes('deleted') ? 'corrected' : 'final';
}

function contentOf(members: readonly Member[]): string {
  const groups = members.flatMap(({ group }) => [group, ...group.observations]);
  const texts = groups.flatMap((group) => group.segments().map((segment) => segment.text.trim()));
  return digest(20, texts.join('\r'));
}

/** Field 1 only counts the segments, so it says nothing of who or what one is about. */
export function afterSetId(text: string, separator: string): string {
  return text.slice(text.indexOf(separator, 4) + 1).trim();
}

/** The key with the number of times that it has now been seen within `among`. */
export function counted(key: string, occurrences: Map<string, number>, among = ''): string {
  const seen = `${among}\r${key}`;
  const occurrence = (occurrences.get(seen) ?? 0) + 1;
  occurrences.set(seen, occurrence);
  return `${key}^${occurrence}`;
}
