/** Runs a decision support module for one patient. */
import { BridgeError } from '../../common/problem.js';
import { modelOf } from '../../fhir/model.js';
import type { Resource } from '../../fhir/resource.js';
import type { Typed } from '../cql/protocol.js';
import { fit, membersOf } from '../fit.js';
import { expressionIn, scopeOf, type WithLogic } from '../modules/definition.js';
import type { PatientOrder } from '../order-reader.js';
import { evaluateCql, typesReadBy, type Runtime } from '../runtime.js';
import type { Parameter, Rule } from './definition.js';
import { meets, type DataRequirement } from './requirements.js';

/** What one run of a rule gave, as a GuidanceResponse tells it. */
export interface Guidance {
  readonly status: 'success' | 'data-requested' | 'data-required' | 'failure';
  readonly outputs: ReadonlyMap<string, readonly Typed[]>;
  /** The data that was asked for and is not there. */
  readonly lacking: readonly DataRequirement[];
  /** The names of the required inputs that have no value. */
  readonly missing: readonly string[];
  readonly messages: readonly string[];
  /**
   * The comparisons that could not be made, and the inputs that could not be chosen. They are among
   * the messages too.
   */
  readonly doubts: readonly string[];
  /** The definitions that the outputs rested on, each with its value in words. */
  readonly values: Readonly<Record<string, string>>;
}

/** What a rule can see of one patient. */
export interface PatientData {
  readonly resources: readonly Resource[];
  /** In place of the orders that the resources make up. */
  readonly orders?: readonly PatientOrder[];
  /** Set when the order that is screened is test data. */
  readonly isTestOrder?: boolean;
}

/** The types to read from the ledger for a module. */
export function typesFor(
  { scope, requirements, inputs }: WithLogic<Rule>,
  runtime: Runtime,
): string[] {
  const declared = [...requirements, ...inputs.flatMap(({ requirement }) => requirement ?? [])];
  return [...typesReadBy(scope, runtime), ...declared.map(({ type }) => type)];
}

/** Runs a rule for one patient. A failure is in the answer, not thrown. */
export async function evaluateRule(
  rule: WithLogic<Rule>,
  given: Readonly<Record<string, Typed[]>>,
  record: PatientData,
  runtime: Runtime,
  now: number,
): Promise<Guidance> {
  const meeting = (requirement: DataRequirement): Resource[] =>
    record.resources.filter((each) =>
      meets(each, requirement, modelOf(runtime.release), runtime.zone),
    );
  // A withdrawn result is no data to go by, unless the module asks by status.
  const standing = (requirement: DataRequirement): Resource[] =>
    meeting(requirement).filter(
      ({ status }) =>
        status !== 'entered-in-error' ||
        requirement.codeFilters.some(({ path }) => /(^|\.)status$/.test(path)),
    );
  const parameters = { ...given };
  const ambiguities: string[] = [];
  for (const { name, requirement, type, max } of rule.inputs) {
    if (requirement === undefined || parameters[name] !== undefined) continue;
    const found = standing(requirement);
    // If more resources fit than the input takes, it stays empty: only the caller can choose.
    if (found.length <= max) parameters[name] = found.map((value) => ({ type, value }));
    else
      ambiguities.push(
        `the parameter "${name}" takes at most ${max} and ${found.length} of type ${type} fit, so it is empty`,
      );
  }
  const missing = rule.inputs.filter(({ name, min }) => (parameters[name]?.length ?? 0) < min);
  const unmet = rule.requirements.filter((requirement) => standing(requirement).length === 0);
  const lacking = [...missing.flatMap(({ requirement }) => requirement ?? []), ...unmet];
  const messages = [
    ...missing.map(
      ({ name, type }) => `the parameter "${name}" (${type}) is required, and is missing`,
    ),
    ...unmet.map(({ type }) => `the ledger has no ${type} that the module asks for`),
    ...ambiguities,
  ];
  const answer = {
    outputs: new Map<string, Typed[]>(),
    lacking,
    missing: missing.map(({ name }) => name),
    messages,
    doubts: ambiguities,
    values: {},
  };
  if (missing.length > 0) return { ...answer, status: 'data-required' };
  try {
    const evaluated = await outputsOf(rule, parameters, record, meeting, runtime, now);
    const status = unmet.length > 0 ? 'data-requested' : 'success';
    const doubts = [...ambiguities, ...evaluated.doubts];
    return {
      ...answer,
      ...evaluated,
      status,
      doubts,
      messages: [...messages, ...evaluated.doubts],
    };
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
    return { ...answer, status: 'failure', messages: [error.reason, ...messages] };
  }
}

async function outputsOf(
  rule: WithLogic<Rule>,
  parameters: Record<string, Typed[]>,
  record: PatientData,
  meeting: (requirement: DataRequirement) => Resource[],
  runtime: Runtime,
  now: number,
): Promise<Pick<Guidance, 'outputs' | 'doubts' | 'values'>> {
  if (rule.outputs.length === 0) return { outputs: new Map(), doubts: [], values: {} };
  const scope = scopeOf(rule);
  // A retrieve of a type that the module declares finds only what passes the declared filters.
  const declared = [...rule.requirements, ...rule.inputs.flatMap((each) => each.requirement ?? [])];
  const passing = new Set(declared.flatMap(meeting));
  const hides = (resource: Resource): boolean =>
    declared.some(({ type }) => type === resource.resourceType) && !passing.has(resource);
  const calls = rule.outputs.map(({ name }) => expressionIn(scope, name));
  const query = { scope, calls, parameters, ...record, hides, now, tellsValues: true };
  const { results, doubts, values } = await evaluateCql(runtime, query);
  const outputs = new Map(
    rule.outputs.map((output, index) => [
      output.name,
      membersOf(results[index]).map((value) => asDeclared(value, output)),
    ]),
  );
  return { outputs, doubts, values };
}

function asDeclared(given: Typed, { name, type }: Parameter): Typed {
  if (type === 'Any') return given;
  const value = fit(given, type);
  if (value !== undefined) return { type, value };
  throw new BridgeError(
    207,
    `the output "${name}" is declared as ${type}, but its CQL gives ${given.type}`,
  );
}
