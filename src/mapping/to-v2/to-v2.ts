/** FHIR resources to v2 messages, through the same tables that read them. */
import { digest } from '../../common/digest.js';
import { BridgeError, quote, type Problem } from '../../common/problem.js';
import type { Resource } from '../../fhir/resource.js';
import { isElement, textOf } from '../../fhir/values.js';
import type { MessageKind } from '../../ledger/facts.js';
import { parse } from '../../v2/parse.js';
import { DEFAULT_VERSION } from '../../v2/version.js';
import { convertMessage } from '../convert.js';
import type { TableMapper } from '../load.js';
import type { Fact, Path } from '../plan.js';
import { Composer } from './composer.js';
import { checkNegations } from './negations.js';
import { withEnvelope, type Envelope } from './envelope.js';
import { chooseMessages, type MessageChoice, type MessageHints } from './message-choice.js';
import type { WriteCursor } from './write-cursor.js';
import { ResourceIndex, type MatchedResource } from './resource-index.js';
import {
  membersOf,
  nameOf,
  subjectOf,
  ordersIn,
  standInNumber,
  type OrderResources,
} from './order-resources.js';
import { lostElements } from './lost-elements.js';
import { listWithdrawnResults, restateDocuments, restateWithdrawals } from './reports.js';
import { V2_VERSIONS } from './versions.js';

/** The version, the header's values, and what else the resources do not say. */
export interface ToV2Options extends MessageHints, Partial<Omit<Envelope, 'controlId'>> {
  /** Gives each message its MSH-10. By default it is made from the content and the time. */
  readonly controlId?: () => string;
}

interface WrittenMessage {
  /** Each segment ends with CR. */
  readonly text: string;
  readonly kind: MessageKind;
  readonly controlId: string;
}

/** The messages that were written, with the warnings about them. */
export interface ToV2Result {
  /** One for each patient and structure. */
  readonly messages: readonly WrittenMessage[];
  /** What could not be said. Code 204 marks a link to something that is not in the input. */
  readonly warnings: readonly Problem[];
}

/** `inputs` are resources or Bundles that belong together. @throws BridgeError */
export function toV2(
  mapper: TableMapper,
  inputs: readonly Resource[],
  options: ToV2Options = {},
): ToV2Result {
  const { version = DEFAULT_VERSION, now = Date.now() } = options;
  if (!V2_VERSIONS.includes(version)) {
    throw new BridgeError(203, `${quote(version)} is none of ${V2_VERSIONS.join(', ')}`);
  }
  const resourceIndex = new ResourceIndex(mapper.plan, inputs);
  const given = [...resourceIndex.resources];
  listWithdrawnResults(resourceIndex);
  restateDocuments(resourceIndex);
  restateWithdrawals(resourceIndex);
  const units = ordersIn(resourceIndex);
  if (units.length === 0) {
    const types = [
      ...new Set(resourceIndex.resources.map((resource) => resource.resourceType)),
    ].join(', ');
    const found = types === '' ? 'it is empty' : `it has only ${types}`;
    throw new BridgeError(200, `there is no ${mapper.release} order, response or report: ${found}`);
  }

  const warnings = units.flatMap((unit) => missingFrom(resourceIndex, unit));
  const subjects = new Map(units.map((unit) => [unit, subjectOf(resourceIndex, unit)]));
  const choices = units.flatMap((unit) =>
    chooseMessages(resourceIndex, unit, { ...options, version }),
  );
  const messages = groupByMessage(choices).map((batch): WrittenMessage => {
    const { structure, kind, unit: first } = batch[0] as MessageChoice;
    const composer = new Composer(
      resourceIndex,
      structure,
      version,
      kind,
      first.patient,
      subjects.get(first),
    );
    const cursors = batch.flatMap(({ unit, groups }) =>
      groups.map((group) =>
        ensureOrderNumber(resourceIndex, unit, composer.addGroup(group), warnings),
      ),
    );
    if (cursors[0] !== undefined) composer.addUnlinked(cursors[0]);
    for (const other of composer.aboutOthers) {
      const reason = 'it is about another patient than its order, so it is left out';
      warnings.push({ code: 102, reason, location: { element: nameOf(other) } });
    }
    const body = composer.builder.encode(mapper.plan.fixedFields);
    const controlId = options.controlId?.() ?? digest(20, String(now), ...body);
    const text = withEnvelope(composer.builder, body, structure, { ...options, controlId, now });
    return { text, kind, controlId };
  });
  const reread = messages.flatMap(({ text }) => convertMessage(mapper, parse(text)).resources);
  checkNegations(mapper.plan, units, reread);
  const requests = units.flatMap(({ tests }) => tests.map(({ resource }) => resource));
  return { messages, warnings: [...warnings, ...lostElements(given, reread, requests)] };
}

function groupByMessage(choices: readonly MessageChoice[]): MessageChoice[][] {
  const byPatient = new Map<unknown, Map<unknown, MessageChoice[]>>();
  for (const choice of choices) {
    // Orders whose patient is not known may be anyone's, so each goes alone.
    const patient = choice.unit.patient?.resource ?? choice.unit;
    const byStructure = byPatient.get(patient) ?? new Map<unknown, MessageChoice[]>();
    const batch = byStructure.get(choice.structure) ?? [];
    batch.push(choice);
    byPatient.set(patient, byStructure.set(choice.structure, batch));
  }
  return [...byPatient.values()].flatMap((byStructure) => [...byStructure.values()]);
}

/**
 * Makes sure that a group has an order number. If it has none, its FHIR id is sent as the placer's.
 */
function ensureOrderNumber(
  resourceIndex: ResourceIndex,
  unit: OrderResources,
  cursor: WriteCursor,
  warnings: Problem[],
): WriteCursor {
  const { placer, filler } = resourceIndex.plan.facts;
  const pathsOf = ({ source }: Fact): Path[] => source.flatMap(({ paths }) => paths);
  if ([placer, filler].flatMap(pathsOf).some((path) => cursor.read(path))) return cursor;
  const lead = membersOf(unit)[0] as MatchedResource;
  const text = standInNumber(resourceIndex, unit);
  for (const path of pathsOf(placer)) if (cursor.builder.find(path)) cursor.write(path, { text });
  const reason = `it has no order number, so ${quote(text)} is sent as the placer's`;
  warnings.push({ code: 101, reason, location: { element: nameOf(lead.resource) } });
  return cursor;
}

function missingFrom(resourceIndex: ResourceIndex, unit: OrderResources): Problem[] {
  const named = new Set<string>();
  return membersOf(unit).flatMap((matched) =>
    resourceIndex.links(matched).flatMap(({ reference }) => {
      const url = isElement(reference) ? textOf(reference.reference) : undefined;
      if (url === undefined || named.has(url) || resourceIndex.resolve(reference) !== undefined)
        return [];
      named.add(url);
      const reason = `${quote(url)} is not in the input, so nothing of it is sent; put it in the Bundle`;
      return [{ code: 204 as const, reason, location: { element: nameOf(matched.resource) } }];
    }),
  );
}
