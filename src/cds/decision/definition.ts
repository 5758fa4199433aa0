/** A DecisionSupportServiceModule: what it takes, what it needs, what it gives and when it runs. */
import { quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import { modelOf } from '../../fhir/model.js';
import type { Element } from '../../fhir/resource.js';
import { textOf } from '../../fhir/values.js';
import type { CqlRelease } from '../cql/protocol.js';
import type { Sources } from '../cql/sources.js';
import { elementsOf, extensionsOf, elementsWithPaths, textsIn } from '../elements.js';
import type { Module } from '../modules/catalogue.js';
import type { Definition, ElementText } from '../modules/definition.js';
import type { FileFindings } from '../modules/findings.js';
import type { DocumentIndex } from '../modules/document-index.js';
import { readRequirement, type Requirement } from './requirements.js';

const TYPE = 'DecisionSupportServiceModule';
const SCREENING_EVENT = 'order-received';
/** The input in which a module that screens gets the incoming order. */
export const ORDER_INPUT = 'order';
const TRIGGER_TYPES = [
  'named-event',
  'periodic',
  'data-added',
  'data-modified',
  'data-removed',
  'data-accessed',
  'data-access-ended',
];

export interface Parameter {
  readonly name: string;
  readonly type: string;
  readonly min: number;
  readonly max: number;
  /** For one that is a resource: what the caller's must meet, and how to find it in the ledger. */
  readonly requirement?: Requirement;
  readonly element: string;
}

export interface Rule extends Definition {
  readonly inputs: readonly Parameter[];
  readonly outputs: readonly Parameter[];
  readonly requirements: readonly Requirement[];
  /** It screens an order that meets one of these. Undefined stands for any order. */
  readonly triggers: readonly (Requirement | undefined)[];
}

interface ReadContext {
  readonly documentIndex: DocumentIndex;
  readonly sources: Sources;
  readonly release: CqlRelease;
}

export function readRule(module: Module, context: ReadContext, findings: FileFindings): Rule {
  const requirementOf = (element: Element, at: string): Requirement =>
    readRequirement(element, at, { ...context, module, findings });
  const declared = elementsWithPaths(module.resource, 'parameter', TYPE);
  const parameters = (use: string): Parameter[] =>
    declared
      .filter(([element]) => element.use === use)
      .map(([element, at]) => {
        const parameter = readParameter(element, at, module, context.release, findings);
        const isResource = isResourceType(parameter.type, module, context.release);
        return use === 'in' && isResource
          ? { ...parameter, requirement: requirementOf(element, at) }
          : parameter;
      });
  for (const [{ use }, at] of declared) findings.checkCode(`${at}.use`, use, ['in', 'out']);
  const [inputs, outputs] = [parameters('in'), parameters('out')];
  for (const list of [inputs, outputs]) checkNames(list, findings);

  const givesVerdict = outputs.some(({ name }) => name === 'verdict');
  const stated = elementsWithPaths(module.resource, 'trigger', TYPE).flatMap(([trigger, at]) => {
    findings.checkCode(`${at}.type`, trigger.type, TRIGGER_TYPES);
    const data = elementsOf(trigger.eventData)[0];
    const isNamed = trigger.type === 'named-event' && trigger.eventName === SCREENING_EVENT;
    if (!isNamed && (trigger.type !== 'data-added' || data === undefined)) {
      findings.warn(at, `never fires: the bridge has only ${SCREENING_EVENT} and data-added`);
      return [];
    }
    if (!givesVerdict) findings.fault(at, 'a module that screens needs an out parameter "verdict"');
    // R4 has no Order, and a module that names it means any order there too.
    const isAnyOrder =
      data === undefined || (data.type === 'Order' && Object.keys(data).length === 1);
    return [isAnyOrder ? undefined : requirementOf(data, `${at}.eventData`)];
  });
  // 1.2.0 has no triggers, so there a verdict is what marks a module that screens.
  const triggers = module.build === '1.2.0' && givesVerdict ? [undefined] : stated;
  if (triggers.length > 0) checkScreeningInputs(inputs, context.release, findings);
  return {
    module,
    libraries: librariesOf(module, context.sources),
    expressions: outputs.map(({ name, element }) => ({ text: name, element: `${element}.name` })),
    supplies: inputs.map(({ name }) => name),
    inputs,
    outputs,
    requirements: elementsWithPaths(module.resource, 'dataRequirement', TYPE).map(([element, at]) =>
      requirementOf(element, at),
    ),
    triggers,
  };
}

/** A rule that lacks its input passes every order, and nobody would notice. */
function checkScreeningInputs(
  inputs: readonly Parameter[],
  release: CqlRelease,
  findings: FileFindings,
): void {
  for (const { name, type, min, requirement, element } of inputs) {
    const warn = (cause: string): void =>
      findings.warn(element, `${quote(name)} is never filled in screening: ${cause}`);
    if (requirement !== undefined) {
      if (!modelOf(release).resource(type)) warn(`the ${release} store has no ${type}`);
    } else if (name !== ORDER_INPUT && (min > 0 || type === 'Reference')) {
      warn(`only "${ORDER_INPUT}" and the patient's resources are`);
    }
  }
}

/** The resource has no element for its logic. */
function librariesOf(module: Module, sources: Sources): ElementText[] {
  const { resource, metadata } = module;
  const extensions = extensionsOf(resource, '/cqf-library');
  const stated = [
    ...['valueReference.reference', 'valueUri'].flatMap((path) => textsIn(extensions, path)),
    ...metadata.related.filter((reference) => /(^|\/)Library\//.test(reference)),
  ];
  const sameName = `Library/${resource.id}`;
  if (stated.length === 0 && sources.has(sameName, module))
    return [{ text: sameName, element: TYPE }];
  return stated.map((text) => ({ text, element: `${TYPE}.moduleMetadata.relatedResource` }));
}

function isResourceType(type: string, module: Module, release: CqlRelease): boolean {
  return [release, module.build].some((model) => modelOf(model).resource(type) !== undefined);
}

/** 1.2.0 has no cardinality: an input there is required, and may repeat. */
function readParameter(
  element: Element,
  at: string,
  module: Module,
  release: CqlRelease,
  findings: FileFindings,
): Parameter {
  const type = textOf(element.type) ?? '';
  const types = [release, module.build].flatMap((model) => modelOf(model).typeNames());
  if (type !== 'Any' && !types.includes(type)) {
    findings.fault(`${at}.type`, `${quote(type)} is no FHIR type${suggest(type, types)}`);
  }
  const isEarly = module.build === '1.2.0';
  const min = Number(element.min ?? (isEarly ? 1 : 0));
  const most = textOf(element.max) ?? '*';
  const max = most === '*' ? Infinity : Number(most);
  if (!/^(\*|\d+)$/.test(most) || max < min) {
    findings.fault(`${at}.max`, `${quote(most)} is neither * nor a number of at least ${min}`);
  }
  return { name: textOf(element.name) ?? type, type, min, max, element: at };
}

function checkNames(parameters: readonly Parameter[], findings: FileFindings): void {
  for (const parameter of parameters) {
    if (parameters.find(({ name }) => name === parameter.name) === parameter) continue;
    findings.fault(`${parameter.element}.name`, `${quote(parameter.name)} is declared twice`);
  }
}
