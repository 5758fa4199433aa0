/** Part of a resource, as `_summary` and `_elements` ask (https://hl7.org/fhir/R4/search.html#summary). */
import { typeOf, type ElementInfo, type Model, type TypeInfo } from './model.js';
import { traitsOf } from './releases.js';
import type { Element, Resource, Value } from './resource.js';
import { isElement, listOf } from './values.js';

/** The value of `_summary`, or the names in `_elements`. */
export type Subset = 'true' | 'text' | 'data' | readonly string[];

/** Without these a resource cannot be told from another, or loses its security labels. */
const ALWAYS_KEPT = ['id', 'meta', 'implicitRules', 'modifierExtension'];

/** Whether `_elements` may name this: an element of the type, or a choice such as `value`. */
export function hasElement(type: TypeInfo, name: string): boolean {
  return [...type.elements.values()].some((element) => isNamed(element, name));
}

/** A copy with only part of the resource, tagged so that nobody writes it back as the whole. */
export function subsetOf(resource: Resource, model: Model, subset: Subset): Resource {
  const type = model.resource(resource.resourceType);
  if (type === undefined) return resource;
  let part: Element;
  if (subset === 'true') {
    // The definitions of the first releases mark no elements, which makes the whole the summary.
    if (![...type.elements.values()].some(({ isSummary }) => isSummary)) return resource;
    part = summaryOf(resource, type, model);
  } else if (subset === 'data') {
    part = keep(resource, type, ({ name }) => name !== 'text');
  } else {
    const names = subset === 'text' ? ['text'] : subset;
    part = keep(resource, type, (each) => names.some((name) => isNamed(each, name)));
  }
  return tagged({ ...part, resourceType: resource.resourceType }, type, model);
}

function isNamed(element: ElementInfo, name: string): boolean {
  return element.name === name || element.choice === name;
}

/** The wanted elements, and those that are required or change the meaning of the rest. */
function keep(value: Element, type: TypeInfo, wants: (element: ElementInfo) => boolean): Element {
  const entries = Object.entries(value).filter(([key]) => {
    const element = type.elements.get(key.replace(/^_/, ''));
    if (element === undefined || ALWAYS_KEPT.includes(element.name)) return true;
    return element.required || element.isModifier === true || wants(element);
  });
  return Object.fromEntries(entries);
}

function summaryOf(value: Element, type: TypeInfo, model: Model): Element {
  const summary = keep(value, type, ({ isSummary }) => isSummary === true);
  for (const [key, child] of Object.entries(summary)) {
    const element = type.elements.get(key);
    const childType = element && typeOf(element, model);
    // Other data types are summary elements as a whole.
    if (childType === undefined) continue;
    if (childType.kind !== 'backbone' && childType.name !== 'Attachment') continue;
    const parts: Value[] = listOf(child)
      .filter(isElement)
      .map((each) => summaryOf(each, childType, model))
      .filter((each) => Object.keys(each).length > 0);
    summary[key] = Array.isArray(child) && parts.length > 0 ? parts : parts[0];
  }
  return summary;
}

function tagged(resource: Resource, type: TypeInfo, model: Model): Resource {
  if (!type.elements.has('meta')) return resource;
  const base = traitsOf(model.name).v3Systems;
  const tag = { system: `${base}ObservationValue`, code: 'SUBSETTED' };
  const meta = isElement(resource.meta) ? resource.meta : {};
  return { ...resource, meta: { ...meta, tag: [...listOf(meta.tag), tag] } };
}
