/** Reads the ledger's facts from the FHIR resources of one order, as from-v2 does from a message. */
import { digest } from '../../common/digest.js';
import { toJson } from '../../fhir/json.js';
import type { Resource } from '../../fhir/resource.js';
import type { GroupFacts, Identifier, MessageFacts, OrderFacts } from '../../ledger/facts.js';
import type { OrderStatus, Party, PatientFacts, ReportFacts, Side } from '../../ledger/facts.js';
import type { V2Time } from '../../v2/time.js';
import { DEFAULT_VERSION } from '../../v2/version.js';
import { counted, stageOf, sumOf } from '../from-v2/report-facts.js';
import { dateOf } from '../from-v2/times.js';
import type { CompiledTables } from '../plan.js';
import type { GroupContent } from '../to-v2/composer.js';
import { chooseMessages, type MessageChoice, type MessageHints } from '../to-v2/message-choice.js';
import { isFulfilment, ordersIn, standInNumber } from '../to-v2/order-resources.js';
import { restateWithdrawals } from '../to-v2/reports.js';
import { ResourceIndex, type MatchedResource } from '../to-v2/resource-index.js';
import type { Structure } from '../to-v2/structure.js';
import { FieldValues } from './field-values.js';

/** What the caller knows and the resources do not. */
export interface ResourceReadOptions extends Omit<MessageHints, 'version'> {
  readonly side: Side;
  readonly controlId: string;
  readonly sentAt: number;
  readonly isTest?: boolean;
  /** In place of the parties that the resources name. */
  readonly sender?: Party;
  readonly receiver?: Party;
}

/** One request, or one thing that was done for it: what an order group is in v2. */
export interface ResourceGroup {
  readonly facts: GroupFacts;
  readonly placer?: Identifier;
  readonly filler?: Identifier;
  /** All that speak for the group. Where two state one thing, the earlier counts. */
  readonly resources: readonly MatchedResource[];
  readonly test?: MatchedResource;
  /** A report, a dispense or the like. */
  readonly fulfilment?: MatchedResource;
  /** In the order of the report's `ObservationFacts`. */
  readonly observations: readonly MatchedResource[];
  /** The kind of request, as `$request` names it. */
  readonly request: string;
}

/** The facts of one order, with the resources that each was read from. */
export interface ResourceReading {
  readonly index: ResourceIndex;
  readonly structure: Structure;
  readonly facts: MessageFacts;
  /** For each of `facts.orders`, the resources behind each of its groups. */
  readonly groups: readonly (readonly ResourceGroup[])[];
  readonly patient?: MatchedResource;
  /** False if a group has no order number, and goes by a resource's id. */
  readonly isNumbered: boolean;
}

/** Reads the facts from `inputs`: the parts of one order, and what they refer to. @throws BridgeError */
export function readResources(
  plan: CompiledTables,
  inputs: readonly Resource[],
  options: ResourceReadOptions,
): ResourceReading {
  const index = new ResourceIndex(plan, inputs);
  restateWithdrawals(index);
  const choices = ordersIn(index).flatMap((unit) =>
    chooseMessages(index, unit, { ...options, version: DEFAULT_VERSION }),
  );
  const { structure, kind } = choices[0] as MessageChoice;
  const patient = choices.map(({ unit }) => unit.patient).find(Boolean);
  const type = plan.messageTypes.get(structure.type);

  const reader = new GroupReader(index);
  const byPlacer = new Map<string | undefined, ResourceGroup[]>();
  for (const choice of choices) {
    for (const content of choice.groups) {
      const group = reader.read(choice, content);
      const others = byPlacer.get(group.placer?.value);
      if (others) others.push(group);
      else byPlacer.set(group.placer?.value, [group]);
    }
  }
  const groups = [...byPlacer.values()];
  const patientFacts = patient && patientOf(index, structure, patient);
  const { side, controlId, sentAt, isTest } = options;
  const facts: MessageFacts = {
    kind: type?.kind ?? kind,
    family: type?.family ?? '',
    sender: options.sender ?? reader.party('sender'),
    receiver: options.receiver ?? reader.party('receiver'),
    ...{ side, controlId, answers: '', sentAt, isTest },
    orders: groups.map((own) => orderOf(own, patientFacts)),
  };
  return { index, structure, facts, groups, patient, isNumbered: reader.isNumbered };
}

class GroupReader {
  isNumbered = true;
  #first: FieldValues | undefined;
  /** Spans the order, so that two results with one code are told apart. */
  readonly #occurrences = new Map<string, number>();

  constructor(private readonly index: ResourceIndex) {}

  read({ unit, structure }: MessageChoice, content: GroupContent): ResourceGroup {
    const { index } = this;
    const { resources, control } = content;
    const variables = { ...content.variables };
    const fields = new FieldValues(index, structure, variables);
    for (const [path, text] of control) fields.cursor.write(path, { text });
    fields.add(resources);
    this.#first ??= fields;

    let placer = fields.orderNumber('placer');
    const filler = fields.orderNumber('filler');
    if (placer === undefined && filler === undefined) {
      this.isNumbered = false;
      const authority = { name: '', universalId: '' };
      placer = { value: standInNumber(index, unit), authority, type: '' };
    }
    const fulfilment = resources.find(isFulfilment);
    const isReport = fulfilment?.table.per === 'report';
    const observations = isReport ? index.observationsOf(fulfilment) : [];
    const report = isReport ? this.#reportOf(fields, structure, observations) : undefined;
    variables.stage = report?.stage;
    const rule = index.plan.statusRules.find(({ when }) => fields.cursor.holds(when));
    const facts: GroupFacts = {
      control: fields.code('control'),
      state: fields.code('state'),
      status: (rule?.result ?? 'pending') as OrderStatus,
      eventAt: epochOf(fields.time('eventAt')),
      codes: fields.texts('codes'),
      system: report ? undefined : fields.text('codeSystem').toUpperCase() || undefined,
      group: (!report && fields.text('groupNumber')) || undefined,
      report,
    };
    const test = resources.find(({ table }) => table.per === 'test');
    const request = variables.request ?? '';
    return { facts, placer, filler, resources, test, fulfilment, observations, request };
  }

  /** The sender or receiver that the first group's resources name. */
  party(role: 'sender' | 'receiver'): Party {
    const fields = this.#first as FieldValues;
    return {
      application: fields.authority(`${role}Application`),
      facility: fields.authority(`${role}Facility`),
    };
  }

  #reportOf(
    fields: FieldValues,
    structure: Structure,
    results: readonly MatchedResource[],
  ): ReportFacts {
    const followed = fields.text('followsUp');
    const key = `${fields.text('reportKey')}^${followed}`;
    const number = fields.text('reportNumber');
    const stated = stageOf(fields.code('reportStage'));
    const observations = results.map((result) => {
      const own = new FieldValues(this.index, structure).add([result]);
      return {
        key: counted(own.text('observationKey'), this.#occurrences, `${number}^${key}`),
        stage: stageOf(own.code('observationStage')) ?? stated ?? 'preliminary',
      };
    });
    return {
      key,
      number,
      stage: stated ?? sumOf(observations.map(({ stage }) => stage)),
      observedAt: minuteOf(fields.time('observedAt')),
      issuedAt: epochOf(fields.time('issuedAt')),
      followsUp: followed !== '',
      observations,
    };
  }
}

function orderOf(groups: readonly ResourceGroup[], patient?: PatientFacts): OrderFacts {
  const fillers = new Map(groups.flatMap(({ filler }) => (filler ? [[filler.value, filler]] : [])));
  const [filler, ...otherFillers] = fillers.values();
  const placer = groups[0]?.placer;
  const facts = groups.map((group) => group.facts);
  return { placer, filler, otherFillers, patient, content: '', groups: facts };
}

function patientOf(
  index: ResourceIndex,
  structure: Structure,
  patient: MatchedResource,
): PatientFacts {
  const fields = new FieldValues(index, structure).add([patient]);
  const born = fields.time('birthDate');
  return {
    identifiers: fields.identifiers('patientIdentifiers'),
    birthDate: born ? dateOf(born) : '',
    name: fields.text('patientName').replace('^', ' ').trim().toLowerCase(),
    content: digest(20, toJson(patient.resource)),
  };
}

/** In milliseconds since 1970. A FHIR date with no time counts from midnight in UTC. */
function epochOf(time: V2Time | undefined): number | undefined {
  if (time === undefined) return undefined;
  const { year, month = 1, day = 1, hour = 0, minute = 0, second = 0, fraction, offset = 0 } = time;
  const milliseconds = Math.floor(Number(`0.${fraction}`) * 1000);
  return Date.UTC(year, month - 1, day, hour, minute - offset, second, milliseconds);
}

/** In minutes since 1970. As in a message, midnight stands for a date whose time is not known. */
function minuteOf(time: V2Time | undefined): number | undefined {
  if (time?.minute === undefined || (time.hour === 0 && time.minute === 0)) return undefined;
  return Math.floor((epochOf(time) as number) / 60_000);
}
