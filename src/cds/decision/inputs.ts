/** The input of `$evaluate`, checked against what the module declares. */
import { BridgeError, quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import { Decimal } from '../../fhir/decimal.js';
import { modelOf, type Model } from '../../fhir/model.js';
import { faultOfPrimitive } from '../../fhir/primitives.js';
import type { Resource, Value } from '../../fhir/resource.js';
import { isResource, splitResourceUrl } from '../../fhir/values.js';
import { isLedgerId, ownerOf } from '../../ledger/ids.js';
import type { Store } from '../../store/store.js';
import { overlaid, patientIdOf, readOrder, resourcesOf } from '../patient-record.js';
import type { Typed } from '../cql/protocol.js';
import { referenceTo, textIn, valuesIn } from '../elements.js';
import { fit } from '../fit.js';
import type { Runtime } from '../runtime.js';
import type { Parameter, Rule } from './definition.js';
import { meets } from './requirements.js';

/** A value as a caller gives it. One from a URL has the type `text`, and is read as declared. */
export interface Argument extends Typed {
  readonly name: string;
}

interface Inputs {
  readonly values: Record<string, Typed[]>;
  /** The resources that were given or referred to. They take the place of the stored ones. */
  readonly resources: Resource[];
  readonly patientId?: string;
}

/** Any module can be asked about a patient, whether or not it declares one. */
const PATIENT: Parameter = { name: 'patient', type: 'Patient', min: 0, max: 1, element: '' };
/** Resources that the rule sees beside the ledger's. */
const DATA: Parameter = { name: 'inputData', type: 'Resource', min: 0, max: Infinity, element: '' };

/**
 * Checks the arguments of a call against the rule's parameters.
 * @throws BridgeError that names the parameter.
 */
export async function readInputs(
  rule: Rule,
  given: readonly Argument[],
  store: Store,
  runtime: Runtime,
): Promise<Inputs> {
  const declared = new Map([PATIENT, DATA, ...rule.inputs].map((each) => [each.name, each]));
  const model = modelOf(runtime.release);
  const inputs: Inputs = { values: {}, resources: [] };
  for (const [index, argument] of given.entries()) {
    const { name } = argument;
    const refuse = (reason: string): never => {
      throw new BridgeError(102, `the parameter ${quote(name)} ${reason}`);
    };
    const parameter =
      declared.get(name) ?? refuse(`is not declared${suggest(name, declared.keys())}`);
    const resource = await resourceFor(argument, parameter, store, index);
    const value = valueOf(
      resource ? { type: resource.resourceType, value: resource } : argument,
      parameter,
      model,
    );
    if (value === undefined) {
      const { type, value: text } = argument;
      const form = parameter.type === 'Reference' ? ' (TYPE/ID)' : '';
      return refuse(
        `takes ${parameter.type}${form}, not ${type === 'text' ? quote(text as string) : type}`,
      );
    }
    if (
      resource &&
      parameter.requirement &&
      !meets(resource, parameter.requirement, model, runtime.zone)
    ) {
      refuse('does not pass the code and date filters that are declared for it');
    }
    if (resource) inputs.resources.push(...resourcesWithin(resource, index));
    if ((inputs.values[name] ??= []).push(value) > parameter.max) {
      refuse(`takes at most ${parameter.max}`);
    }
  }
  const resources = overlaid(
    await ordersAround(inputs.resources, store, runtime),
    inputs.resources,
  );
  const patients = new Set(resources.flatMap((resource) => patientIdOf(resource) ?? []));
  if (patients.size > 1) throw new BridgeError(102, 'the parameters are about different patients');
  return { values: inputs.values, resources, patientId: [...patients][0] };
}

/**
 * Reads the whole order of each resource that names no patient, such as a response, to find the
 * patient and the tests.
 */
async function ordersAround(
  resources: readonly Resource[],
  store: Store,
  { orderReader }: Runtime,
): Promise<Resource[]> {
  const ids = resources.flatMap((each) => (patientIdOf(each) ? [] : (each.id ?? [])));
  const around: Resource[] = [];
  for (const id of new Set(ids.filter(isLedgerId).map(ownerOf))) {
    around.push(...(await readOrder(store, orderReader.roles, id)));
  }
  return around;
}

function resourcesWithin(resource: Resource, index: number): Resource[] {
  if (resource.resourceType !== 'Bundle') return [resource];
  const entries = valuesIn(resource, 'entry.resource').filter(isResource);
  return entries.map((each, at) => ({ ...each, id: each.id ?? `input-${index + 1}-${at + 1}` }));
}

/** The resource that is given, or that is referred to where a resource or a reference is wanted. */
async function resourceFor(
  { name, type, value }: Argument,
  parameter: Parameter,
  store: Store,
  index: number,
): Promise<Resource | undefined> {
  if (isResource(value)) return { ...value, id: value.id ?? `input-${index + 1}` };
  const wantsResource = parameter.requirement !== undefined || parameter === PATIENT;
  if (!wantsResource && !['Reference', 'Resource'].includes(parameter.type)) return undefined;
  const text = type === 'Reference' ? textIn(value, 'reference') : value;
  if (typeof text !== 'string') return undefined;
  const named =
    splitResourceUrl(text) ?? (wantsResource ? { type: parameter.type, id: text } : undefined);
  if (named === undefined) return undefined;
  const reference = referenceTo({ resourceType: named.type, id: named.id });
  const [resource] = resourcesOf((await store.resources([reference])).values());
  if (resource !== undefined) return resource;
  throw new BridgeError(
    204,
    `the parameter ${quote(name)} names ${quote(reference)}, which is not in the ledger`,
  );
}

function valueOf(given: Typed, { type }: Parameter, model: Model): Typed | undefined {
  if (type === 'Resource') return isResource(given.value) ? given : undefined;
  if (type === 'Any') return given.type === 'text' ? { ...given, type: 'string' } : given;
  const isPrimitive = model.type(type)?.kind === 'primitive';
  const isText = given.type === 'text';
  const widens =
    isPrimitive || isResource(given.value) || given.type === type || given.type === 'Coding';
  if (isText ? !isPrimitive : !widens) return undefined;
  const value = isText ? parseAs(given.value as string, type) : fit(given, type);
  if (value === undefined || (isPrimitive && faultOfPrimitive(value, type, model.name)))
    return undefined;
  return { type, value };
}

function parseAs(text: string, type: string): Value | undefined {
  if (type === 'boolean') return { true: true, false: false }[text];
  if (type === 'decimal') return Decimal.parseJson(text);
  return /^integer$|Int$/.test(type) && /^-?\d+$/.test(text) ? Number(text) : text;
}
