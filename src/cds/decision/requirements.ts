/** The data that a module asks for: a type, with code filters and date filters. */
import { quote } from '../../common/problem.js';
import { modelOf, type Model } from '../../fhir/model.js';
import type { Element, Resource } from '../../fhir/resource.js';
import { isElement, textOf } from '../../fhir/values.js';
import type { Code, Typed } from '../cql/protocol.js';
import { RELEASE_TRAITS, type CqlRelease } from '../releases.js';
import {
  elementsOf,
  ifAny,
  knownTo,
  elementsWithPaths,
  textIn,
  textsIn,
  valuesIn,
} from '../elements.js';
import type { Module } from '../modules/catalogue.js';
import type { FileFindings } from '../modules/findings.js';
import type { DocumentIndex } from '../modules/document-index.js';
import { codesIn, expand } from '../modules/value-sets.js';
import { typesAt, valuesAt } from '../paths.js';
import { spanIn, spanOfPeriod } from '../time.js';

const CODE_TYPES = ['code', 'Coding', 'CodeableConcept'];
const DATE_TYPES = ['date', 'dateTime', 'instant', 'Period', 'Timing'];

interface CodeFilter {
  readonly path: string;
  /**
   * The filter's own codes, and the members of its value set. A code with no system matches in any
   * system.
   */
  readonly codes: readonly Code[];
}

interface DateFilter {
  readonly path: string;
  readonly period: Element;
}

/** A type of resource, with the filters that one has to pass. */
export interface DataRequirement {
  readonly type: string;
  readonly codeFilters: readonly CodeFilter[];
  readonly dateFilters: readonly DateFilter[];
}

interface RequirementContext {
  readonly module: Module;
  readonly documentIndex: DocumentIndex;
  readonly release: CqlRelease;
  readonly findings: FileFindings;
}

/** Reads a data requirement, a resource input or a trigger's `eventData`. `at` is its path. */
export function readRequirement(
  element: Element,
  at: string,
  reader: RequirementContext,
): DataRequirement {
  const { module, release, findings } = reader;
  const type = textOf(element.type) ?? '';
  const model = [release, module.build].map(modelOf).find((each) => each.resource(type));
  if (model === undefined) findings.fault(`${at}.type`, `${quote(type)} is no type of resource`);
  const pathOf = (filter: Element, place: string, wanted: readonly string[]): string => {
    const path = textOf(filter.path) ?? '';
    const types = model === undefined ? wanted : typesAt(type, path, model);
    if (typeof types === 'string') findings.fault(`${place}.path`, types);
    else if (!types.some((each) => wanted.includes(each))) {
      findings.fault(
        `${place}.path`,
        `${quote(path)} is ${types.join(' or ')}, and not ${wanted.join(', ')}`,
      );
    }
    return path;
  };
  return {
    type,
    codeFilters: elementsWithPaths(element, 'codeFilter', at).map(([filter, place]) => ({
      path: pathOf(filter, place, CODE_TYPES),
      codes: codesOf(filter, place, reader),
    })),
    dateFilters: elementsWithPaths(element, 'dateFilter', at).map(([filter, place]) => {
      const day = filter.valueDateTime;
      const period = elementsOf(filter.valuePeriod)[0] ?? (day ? { start: day, end: day } : {});
      return { path: pathOf(filter, place, DATE_TYPES), period };
    }),
  };
}

function codesOf(
  filter: Element,
  at: string,
  { module, documentIndex, findings }: RequirementContext,
): Code[] {
  const codings = ['codeableConcept.coding', 'valueCodeableConcept.coding', 'valueCoding'];
  const listed = [
    ...codesIn(elementsOf(codings.flatMap((path) => valuesIn(filter, path)))),
    ...textsIn(filter, 'valueCode').map((code) => ({ code })),
  ];
  const valueSet =
    textOf(filter.valueSetUri ?? filter.valueSetString) ??
    textIn(filter, 'valueSetReference.reference');
  if (valueSet === undefined) {
    if (listed.length === 0) findings.fault(at, 'has neither a value set nor a code');
    return listed;
  }
  if (filter.codeableConcept !== undefined) {
    findings.fault(at, 'has a value set or concepts, never both');
  }
  const members = expand(valueSet, documentIndex, module);
  if (typeof members !== 'string') return [...listed, ...members];
  findings[module.metadata.status === 'active' ? 'fault' : 'warn'](at, members);
  return listed;
}

/** Whether a resource is of the required type and passes every filter. */
export function meets(
  resource: Resource,
  requirement: DataRequirement,
  model: Model,
  zone: string,
): boolean {
  const at = (path: string): Typed[] => valuesAt(resource, path, model);
  return (
    resource.resourceType === requirement.type &&
    requirement.codeFilters.every(({ path, codes }) =>
      at(path).some((each) => hasCode(each, codes)),
    ) &&
    requirement.dateFilters.every(({ path, period }) =>
      at(path).some((each) => isWithin(each, period, zone)),
    )
  );
}

function hasCode({ type, value }: Typed, codes: readonly Code[]): boolean {
  if (typeof value === 'string') return codes.some(({ code }) => code === value);
  const codings = elementsOf(type === 'Coding' ? value : valuesIn(value, 'coding'));
  return codesIn(codings).some((own) =>
    codes.some(({ system = own.system, code }) => code === own.code && system === own.system),
  );
}

function isWithin({ type, value }: Typed, period: Element, zone: string): boolean {
  const { start, end } = spanOfPeriod(period, zone);
  const times = !isElement(value)
    ? [value]
    : type === 'Timing'
      ? [...valuesIn(value, 'event'), ...valuesIn(value, 'repeat.boundsPeriod')]
      : [value];
  const spans = times.flatMap((time) =>
    isElement(time) ? spanOfPeriod(time, zone) : (spanIn(textOf(time) ?? '', zone) ?? []),
  );
  return spans.length > 0 && spans.every((span) => span.start >= start && span.end <= end);
}

/** Writes a requirement as the DataRequirement with which a GuidanceResponse says what it lacks. */
export function asDataRequirement(requirement: DataRequirement, release: CqlRelease): Element {
  const model = modelOf(RELEASE_TRAITS[release].answerBuild);
  const codeFilter = requirement.codeFilters.map(({ path, codes }) => {
    const codings = ifAny(codes.map((code) => ({ ...code })));
    const filter = { path, code: codings, valueCoding: codings };
    return knownTo(model, 'DataRequirement.CodeFilter', filter);
  });
  const dateFilter = requirement.dateFilters.map(({ path, period }) => ({
    path,
    valuePeriod: (period.start ?? period.end) ? period : undefined,
  }));
  return { type: requirement.type, codeFilter: ifAny(codeFilter), dateFilter: ifAny(dateFilter) };
}
