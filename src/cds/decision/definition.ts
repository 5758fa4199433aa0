/** Reads a DecisionSupportServiceModule: its inputs, outputs, data requirements and triggers. */
import { quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import { modelOf } from '../../fhir/model.js';
import type { Element } from '../../fhir/resource.js';
import { textOf } from '../../fhir/values.js';
import type { CqlRelease } from '../releases.js';
import type { Sources } from '../cql/sources.js';
import { elementsOf, extensionsOf, elementsWithPaths, textsIn } from '../elements.js';
import type { Module } from '../modules/catalogue.js';
import type { Definition, ElementText } from '../modules/definition.js';
import type { FileFindings } from '../modules/findings.js';
import type { DocumentIndex } from '../modules/document-index.js';
import { readRequirement, type DataRequirement } from './requirements.js';

const TYPE = 'DecisionSupportServiceModule';
/** Fires for each new order of a v2 placer. */
const ORDER_EVENT = 'order-received';
/** Fires for those too, for tests that are added to an order, and for orders written through FHIR. */
const TEST_EVENT = 'test-ordered';
/** The input in which a module that screens gets the incoming order. */
export const ORDER_INPUT = 'order';
/** The types of resource that a new order is usually made of. */
const ORDER_PARTS = /(Order|Request|^OrderResponse|^Task|^Basic|^Medication|^Specimen)$/;
const TRIGGER_TYPES = [
  'named-event',
  'periodic',
  'data-added',
  'data-modified',
  'data-removed',
  'data-accessed',
  'data-access-ended',
];

/** An input or an output of a rule. */
export interface Parameter {
  readonly name: string;
  readonly type: string;
  readonly min: number;
  readonly max: number;
  /**
   * For a resource parameter: the filters that a given resource must pass, and that find one in the
   * store.
   */
  readonly requirement?: DataRequirement;
  readonly element: string;
}

/** When a rule screens. */
interface Trigger {
  /** What one of the order's resources must meet. Absent for any order. */
  readonly requirement?: DataRequirement;
  /** Whether it also fires for added tests, and for orders written through the FHIR API. */
  readonly everyNewTest?: boolean;
}

/** A DecisionSupportServiceModule, as it was read. */
export interface Rule extends Definition {
  readonly inputs: readonly Parameter[];
  readonly outputs: readonly Parameter[];
  readonly requirements: readonly DataRequirement[];
  /** The rule screens an order for which one of these fires. */
  readonly triggers: readonly Trigger[];
}

interface ReadContext {
  readonly documentIndex: DocumentIndex;
  readonly sources: Sources;
  readonly release: CqlRelease;
}

/** Reads a rule, and puts what is wrong with it in `findings`. */
export function readRule(module: Module, context: ReadContext, findings: FileFindings): Rule {
  const requirementOf = (element: Element, at: string): DataRequirement =>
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
    const event = trigger.type === 'named-event' ? trigger.eventName : undefined;
    const isNamed = event === ORDER_EVENT || event === TEST_EVENT;
    if (!isNamed && (trigger.type !== 'data-added' || data === undefined)) {
      findings.warn(
        at,
        `never fires: the bridge has only ${ORDER_EVENT}, ${TEST_EVENT} and data-added`,
      );
      return [];
    }
    if (!givesVerdict) findings.fault(at, 'a module that screens needs an out parameter "verdict"');
    // R4 has no Order, and a module that names it means any order there too.
    const isAnyOrder =
      data === undefined || (data.type === 'Order' && Object.keys(data).length === 1);
    const requirement = isAnyOrder ? undefined : requirementOf(data, `${at}.eventData`);
    if (requirement) checkTriggerType(requirement.type, at, context.release, findings);
    return [{ requirement, everyNewTest: event === TEST_EVENT }];
  });
  // 1.2.0 has no triggers, so there a verdict is what marks a module that screens.
  const triggers = module.build === '1.2.0' && givesVerdict ? [{}] : stated;
  if (triggers.length > 0) checkScreeningInputs(inputs, context.release, findings);
  else if (givesVerdict && module.resource.trigger === undefined) {
    findings.warn(
      TYPE,
      `it has a verdict and no trigger, so it screens no order; add ${ORDER_EVENT}`,
    );
  }
  const requirements = elementsWithPaths(module.resource, 'dataRequirement', TYPE).map(
    ([element, at]) => {
      const requirement = requirementOf(element, at);
      if (isMissingFrom(context.release, requirement.type))
        findings.warn(
          at,
          `never finds anything: the ${context.release} store has no ${requirement.type}`,
        );
      return requirement;
    },
  );
  return {
    module,
    libraries: librariesOf(module, context.sources),
    expressions: outputs.map(({ name, element }) => ({ text: name, element: `${element}.name` })),
    supplies: inputs.map(({ name }) => name),
    inputs,
    outputs,
    requirements,
    triggers,
  };
}

function isMissingFrom(release: CqlRelease, type: string): boolean {
  return modelOf(release).resource(type) === undefined;
}

/** Warns of a trigger on a type that orders seldom or never have, since the rule would stay silent. */
function checkTriggerType(
  type: string,
  at: string,
  release: CqlRelease,
  findings: FileFindings,
): void {
  if (isMissingFrom(release, type)) {
    findings.warn(at, `never fires: the ${release} store has no ${type}`);
  } else if (!ORDER_PARTS.test(type)) {
    findings.warn(
      at,
      `fires only for a new order that brings its own ${type}, and at no other time`,
    );
  }
}

/**
 * Warns of an input that screening cannot fill. Without it the rule would pass every order
 * unnoticed.
 */
function checkScreeningInputs(
  inputs: readonly Parameter[],
  release: CqlRelease,
  findings: FileFindings,
): void {
  for (const { name, type, min, requirement, element } of inputs) {
    const warn = (cause: string): void =>
      findings.warn(element, `${quote(name)} is never filled in screening: ${cause}`);
    if (requirement !== undefined) {
      if (isMissingFrom(release, type)) warn(`the ${release} store has no ${type}`);
    } else if (name !== ORDER_INPUT && (min > 0 || type === 'Reference')) {
      warn(`only "${ORDER_INPUT}" and the patient's resources are`);
    }
  }
}

/**
 * Finds a rule's libraries. The resource has no element for them, so an extension, a related
 * resource or the file's name says.
 */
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

/** Reads one parameter. 1.2.0 has no cardinality, so an input there is required and may repeat. */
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
