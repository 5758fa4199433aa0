/** Paths into a resource, as modules write them: `item[0].code`, `Patient.gender`, `effective`. */
import { quote } from '../common/problem.js';
import { suggest } from '../common/suggest.js';
import type { ElementInfo, Model } from '../fhir/model.js';
import type { Element, Resource } from '../fhir/resource.js';
import { isElement, listOf } from '../fhir/values.js';
import type { Typed } from './cql/protocol.js';
import { fit } from './fit.js';

interface Step {
  readonly name: string;
  /** From 0, as FHIR counts. */
  readonly index?: number;
}

function stepsOf(path: string, type: string): Step[] {
  const steps = path.split('.').map((step) => {
    const [, name = step, index] = /^(\w+)\[(?:(\d+)|x)\]$/.exec(step) ?? [];
    return { name, index: index === undefined ? undefined : Number(index) };
  });
  return steps[0]?.name === type ? steps.slice(1) : steps;
}

/** The element of that name, or all the forms of a choice. */
function formsOf(type: string, name: string, model: Model): ElementInfo[] {
  const elements = [...(model.type(type)?.elements.values() ?? [])];
  return elements.filter((element) => element.name === name || element.choice === name);
}

/** The types that a path may end at, or why it leads nowhere. */
export function typesAt(type: string, path: string, model: Model): string[] | string {
  let types = [type];
  for (const { name } of stepsOf(path, type)) {
    const forms = types.flatMap((each) => formsOf(each, name, model));
    if (forms.length === 0) {
      const known = types.flatMap((each) => [...(model.type(each)?.elements.keys() ?? [])]);
      return `${types.join(' or ')} has no element ${quote(name)}${suggest(name, known)}`;
    }
    types = forms.map((form) => form.type);
  }
  return types;
}

/** The values at a path, each with its type. */
export function valuesAt(resource: Resource, path: string, model: Model): Typed[] {
  let found: Typed[] = [{ type: resource.resourceType, value: resource }];
  for (const { name, index } of stepsOf(path, resource.resourceType)) {
    found = found.flatMap(({ type, value }) =>
      formsOf(type, name, model).flatMap((form) => {
        const all = isElement(value) ? listOf(value[form.name]) : [];
        const wanted = index === undefined ? all : all.slice(index, index + 1);
        return wanted.map((each) => ({ type: form.type, value: each }));
      }),
    );
  }
  return found;
}

/** Sets an element, making those on the way to it. Gives the reason if that cannot be done. */
export function setAt(
  resource: Resource,
  path: string,
  values: readonly Typed[],
  model: Model,
): string | undefined {
  const known = typesAt(resource.resourceType, path, model);
  if (typeof known === 'string') return known;
  const steps = stepsOf(path, resource.resourceType);
  let [holder, type]: [Element, string] = [resource, resource.resourceType];
  for (const { name, index = 0 } of steps.slice(0, -1)) {
    const form = formsOf(type, name, model)[0] as ElementInfo;
    const members = listOf(holder[form.name]);
    if (index > members.length) return `${name} has no member ${index - 1} to follow`;
    const member = (members[index] ??= {});
    if (!isElement(member)) return `${name} has no elements of its own`;
    holder[form.name] = form.repeats ? members : member;
    [holder, type] = [member, form.type];
  }
  const last = steps.at(-1);
  return last ? setElement(holder, type, last, values, model) : 'it names no element';
}

function setElement(
  holder: Element,
  type: string,
  { name, index }: Step,
  values: readonly Typed[],
  model: Model,
): string | undefined {
  const forms = formsOf(type, name, model);
  const given = values[0]?.type;
  const fitting = forms.filter((each) => values.every((v) => fit(v, each.type) !== undefined));
  const form = fitting.find((each) => each.type === given) ?? fitting[0];
  if (form === undefined) {
    return `${name} takes ${forms.map((each) => each.type).join(' or ')}, not ${given}`;
  }
  if (values.length > 1 && !form.repeats) return `${name} takes one value, not ${values.length}`;
  const fitted = values.map((value) => fit(value, form.type) ?? null);
  const members =
    index === undefined ? fitted : listOf(holder[form.name]).toSpliced(index, 1, ...fitted);
  for (const rival of formsOf(type, form.choice ?? name, model)) delete holder[rival.name];
  holder[form.name] = form.repeats ? members : members[0];
  return undefined;
}
