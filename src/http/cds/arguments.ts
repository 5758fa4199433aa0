/** The input of an operation: the parameters of its URL, then those of a posted Parameters. */
import type { FastifyRequest } from 'fastify';
import { BridgeError, quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import { deserialize } from '../../fhir/format.js';
import { modelOf } from '../../fhir/model.js';
import type { Element, Resource } from '../../fhir/resource.js';
import { validate } from '../../fhir/validate.js';
import { isResource, splitResourceUrl, textOf } from '../../fhir/values.js';
import type { Argument } from '../../cds/decision/inputs.js';
import { elementsOf, textIn } from '../../cds/elements.js';
import type { HttpContext } from '../context.js';
import { STYLE_PARAMETERS } from '../fhir/send.js';
import { parametersOf } from '../query.js';

/**
 * An operation's arguments. Each is taken once, so what is left over can be refused or passed on.
 */
export class Arguments {
  private rest: Argument[];

  /** @throws BridgeError for a body that is no valid Parameters. */
  constructor(request: FastifyRequest, context: HttpContext) {
    const inUrl = [...parametersOf(request)]
      .filter(([name]) => !STYLE_PARAMETERS.includes(name))
      .map(([name, value]) => ({ name, type: 'text', value }));
    this.rest = [...inUrl, ...posted(request.body, context)];
  }

  /** Takes those of these names out of the list. */
  private all(...names: string[]): Argument[] {
    const named = this.rest.filter((each) => names.includes(each.name));
    this.rest = this.rest.filter((each) => !names.includes(each.name));
    return named;
  }

  /** Takes one argument. `names` are the names that different releases have for it. */
  one(...names: string[]): Argument | undefined {
    const [first, second] = this.all(...names);
    if (second !== undefined) throw new BridgeError(102, `${names.join(' or ')} is given twice`);
    return first;
  }

  texts(name: string): string[] {
    return this.all(name).map(asText);
  }

  text(name: string): string | undefined {
    const argument = this.one(name);
    return argument && asText(argument);
  }

  date(name: string): string | undefined {
    // An unescaped + in a query reads as a space.
    return this.text(name)?.replace(' ', '+');
  }

  /** Gives the arguments that no call has taken. */
  remaining(): Argument[] {
    return this.rest;
  }

  /**
   * Refuses any other parameter, since ignoring one would give the client something that it did not
   * ask for.
   */
  allowOnly(known: readonly string[]): void {
    const other = this.rest.find(({ name }) => !known.includes(name));
    if (other === undefined) return;
    throw new BridgeError(
      103,
      `unknown parameter ${quote(other.name)}${suggest(other.name, known)}`,
    );
  }
}

/** The id in `ID`, in `Type/ID` or in a Reference. */
export function idIn(argument: Argument, type: string): string {
  const text = textIn(argument.value, 'reference') ?? asText(argument);
  const named = splitResourceUrl(text) ?? { type, id: text };
  if (named.type === type) return named.id;
  throw new BridgeError(102, `${argument.name} takes a ${type}, not a ${named.type}`);
}

function asText({ name, type, value }: Argument): string {
  if (typeof value === 'string') return value;
  throw new BridgeError(102, `${name} takes a string, not ${type}`);
}

function posted(body: unknown, { store, limits }: HttpContext): Argument[] {
  if (!(body instanceof Uint8Array) || body.length === 0) return [];
  const parameters = deserialize(body, store.release, limits);
  if (parameters.resourceType !== 'Parameters') {
    throw new BridgeError(
      102,
      `the body is a ${parameters.resourceType}; an operation takes Parameters`,
    );
  }
  const model = modelOf(store.release);
  const [fault] = validate(parameters, model);
  if (fault !== undefined) throw new BridgeError(fault.code, fault.reason, fault.location);
  const forms = model.type('Parameters.Parameter')?.elements;
  const argumentsOf = (parameter: Element): Argument[] => {
    const name = textOf(parameter.name) ?? '';
    const { resource } = parameter;
    // HL7's own $evaluate wraps the module's parameters in one of its own.
    if (
      name === 'inputParameters' &&
      (resource as Resource | undefined)?.resourceType === 'Parameters'
    ) {
      return elementsOf((resource as Resource).parameter).flatMap(argumentsOf);
    }
    if (isResource(resource)) return [{ name, type: resource.resourceType, value: resource }];
    const key = Object.keys(parameter).find((each) => each.startsWith('value')) ?? '';
    const type = forms?.get(key)?.type;
    if (type === undefined) throw new BridgeError(101, `the parameter ${quote(name)} has no value`);
    return [{ name, type, value: parameter[key] ?? null }];
  };
  return elementsOf(parameters.parameter).flatMap(argumentsOf);
}
