/**
 * In v2 a report says everything in its OBX segments. These functions restate the reports of an
 * input so that their documents, and their withdrawal, are in their observations.
 */
import { isUtf8 } from 'node:buffer';
import type { Element, Resource, Value } from '../../fhir/resource.js';
import { isElement, listOf, textOf } from '../../fhir/values.js';
import type { Roles } from '../roles.js';
import type { MatchedResource, ResourceIndex } from './resource-index.js';

/** Whether a report or an observation is taken back. DSTU1 spells the code with spaces. */
export function isInError(roles: Roles, resource: Resource): boolean {
  return /^entered.in.error$/.test(roles.text(resource, 'status') ?? '');
}

/**
 * Table 0123 has no code for a report in error. It is sent as a correction (C) that withdraws
 * each result (W in table 0085), or as cancelled (X) if it has nothing to withdraw.
 */
export function restateWithdrawals(index: ResourceIndex): void {
  const { roles } = index;
  const changes = new Map<Resource, Resource>();
  for (const report of reportsIn(index)) {
    if (!isInError(roles, report.resource)) continue;
    const results = index.observationsOf(report);
    const inError = roles.text(report.resource, 'status') ?? '';
    for (const { resource } of results)
      changes.set(resource, roles.with(resource, 'status', inError));
    const status = results.length + documentsIn(report).length > 0 ? 'corrected' : 'cancelled';
    changes.set(report.resource, roles.with(report.resource, 'status', status));
  }
  index.replace(changes);
}

/**
 * Puts withdrawn observations back in their report, so that they are sent. That needs an input with
 * one report.
 */
export function listWithdrawnResults(index: ResourceIndex): void {
  const { roles } = index;
  const [report, other] = reportsIn(index);
  if (report === undefined || other !== undefined) return;
  const linked = index.linkedResources();
  const withdrawn = index.resources.filter(
    (each) => !linked.has(each) && roles.is(each, 'observation') && isInError(roles, each),
  );
  const references = withdrawn.map((each) => index.referenceTo(each));
  if (references.length === 0) return;
  index.replace(new Map([[report.resource, roles.withAll(report.resource, 'result', references)]]));
}

/** Gives each document of a report an observation to be sent in, unless its results say the same. */
export function restateDocuments(index: ResourceIndex): void {
  const { roles } = index;
  const changes = new Map<Resource, Resource>();
  for (const report of reportsIn(index)) {
    const documents = new Set(documentsIn(report));
    const [conclusion] = roles.find(report.resource, 'conclusion');
    if (documents.size === 0 && conclusion === undefined) continue;
    const results = index.observationsOf(report).map(({ resource }) => resource);
    const byHash = new Map([...documents].map((each) => [each.hash, each]));
    for (const result of results) {
      // A document's own observation has only its hash. The bytes are in the report.
      const filled = withBytes(result, (hash) => {
        const document = byHash.get(hash);
        if (document) documents.delete(document);
        return document?.data;
      });
      if (filled !== result) changes.set(result, filled as Resource);
    }
    const lines = new Set(results.flatMap((each) => roles.values(each, 'value').flatMap(linesOf)));
    // A text in several parts has the name of each as a heading.
    for (const each of results) lines.add(`${roles.text(each, 'code')}:`);
    const isInResults = (text: Value | undefined): boolean =>
      text !== undefined && linesOf(text).every((line) => lines.has(line));
    const references = [...documents]
      .filter((each) => !isInResults(plainTextOf(each)))
      .map((each, n, all) =>
        observationFor(roles, report.resource, each, all.length > 1 ? n + 1 : 0),
      )
      .map((each) => index.referenceTo(each));
    const restated = { ...roles.withAll(report.resource, 'result', references) };
    if (conclusion && isInResults(conclusion.value)) delete restated[conclusion.element];
    changes.set(report.resource, restated);
  }
  index.replace(changes);
}

function reportsIn(index: ResourceIndex): MatchedResource[] {
  const tables = index.plan.resources.filter(({ per }) => per === 'report');
  return index.resources.flatMap((resource) => {
    const table = index.tableFor(resource, tables);
    return table ? [{ resource, table }] : [];
  });
}

/** The report's own attachments. */
function documentsIn({ resource, table }: MatchedResource): Element[] {
  return [...table.shape.type.elements.values()]
    .flatMap(({ name, type }) => (type === 'Attachment' ? listOf(resource[name]) : []))
    .filter(isElement)
    .filter(({ data, url }) => data ?? url);
}

/** The value with the bytes put into each attachment that has a hash and none. Else the same value. */
function withBytes(value: Value, bytesFor: (hash: Value) => Value | undefined): Value {
  if (!Array.isArray(value) && !isElement(value)) return value;
  if (isElement(value) && value.hash !== undefined && value.data === undefined) {
    const data = bytesFor(value.hash);
    return data === undefined ? value : { ...value, data };
  }
  const entries = Object.entries(value as Element);
  const filled = entries.map(
    ([name, child]) => [name, child && withBytes(child, bytesFor)] as const,
  );
  if (filled.every(([, child], n) => child === entries[n]?.[1])) return value;
  return Array.isArray(value)
    ? filled.map(([, child]) => child ?? null)
    : Object.fromEntries(filled);
}

function linesOf(text: Value): string[] {
  return typeof text === 'string'
    ? text
        .split('\n')
        .map((line) => line.trim())
        .filter(Boolean)
    : [];
}

/** The text of an attachment that is plain text in UTF-8. */
function plainTextOf({ contentType, data }: Element): string | undefined {
  const isPlain = /^text\/plain\s*(;\s*charset="?(utf-8|us-ascii)"?)?$/i.test(
    textOf(contentType) ?? '',
  );
  const bytes = isPlain && typeof data === 'string' ? Buffer.from(data, 'base64') : undefined;
  return bytes && isUtf8(bytes) ? bytes.toString().replaceAll('\r\n', '\n') : undefined;
}

/** An observation with the report's code and status. `subId` tells it from others, unless it is 0. */
function observationFor(
  roles: Roles,
  report: Resource,
  document: Element,
  subId: number,
): Resource {
  let status = roles.text(report, 'status') ?? '';
  if (/^(corrected|appended)$/.test(status)) status = 'amended';
  if (!/^(final|amended|cancelled|entered.in.error)$/.test(status)) status = 'preliminary';
  let observation: Resource = { resourceType: roles.typesOf('observation')[0] ?? '' };
  observation = roles.with(observation, 'status', status);
  observation = roles.withAll(observation, 'code', roles.values(report, 'code'));
  if (subId > 0) observation = roles.with(observation, 'subId', String(subId));
  const text = plainTextOf(document);
  return roles.with(observation, 'value', text ?? document, text ? 'string' : 'Attachment');
}
