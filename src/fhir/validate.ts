import { BridgeError, type ErrorCode, type Problem, quote } from '../common/problem.js';
import { suggest } from '../common/suggest.js';
import { elementForKey, type ElementInfo, type Model, type TypeInfo, typeOf } from './model.js';
import { activeContentIn, narrativeMarkup, parseNarrative } from './narrative.js';
import { expected, faultOfPrimitive } from './primitives.js';
import { traitsOf } from './releases.js';
import type { Element, Resource, Value } from './resource.js';
import { unknownElement, unknownResource } from './unknown.js';
import { isElement, isResource, listOf, splitResourceUrl, textOf } from './values.js';

/** Validation stops here, so that a broken input does not make a huge answer. */
const MAX_PROBLEMS = 100;
const MAX_CODES_LISTED = 12;

/**
 * Checks a resource, and those inside it, against its release. Each problem has a path such as
 * `Order.detail[0]`.
 */
export function validate(resource: Resource, model: Model): Problem[] {
  const validator = new Validator(model);
  validator.resource(resource, isResource(resource) ? resource.resourceType : 'Resource');
  return validator.problems;
}

class Validator {
  readonly problems: Problem[] = [];
  /** For each enclosing resource, the types of what a `#id` reference can name, by reference. */
  private readonly local: Map<string, string>[] = [];

  constructor(private readonly model: Model) {}

  resource(value: Value, path: string, isContained = false): void {
    if (!isResource(value))
      return this.report(102, 'expected a resource, with its resourceType', path);
    if (
      traitsOf(this.model.name).bundleForm === 'feed' &&
      value.resourceType === 'Bundle' &&
      !isContained
    ) {
      return this.feed(value, path);
    }
    const type = this.model.resource(value.resourceType);
    if (type === undefined) {
      return this.report(102, unknownResource(value.resourceType, this.model), path);
    }
    // The resources inside a contained Parameters may also refer to what lies beside it.
    if (!isContained) this.local.push(localTargets(value));
    this.complex(value, type, path);
    if (!isContained) this.local.pop();
  }

  private feed(feed: Resource, path: string): void {
    if (feed.entry !== undefined && !Array.isArray(feed.entry)) {
      return this.report(102, expected('an array', feed.entry), `${path}.entry`);
    }
    listOf(feed.entry).forEach((entry, i) => {
      const at = `${path}.entry[${i}]`;
      if (!isElement(entry)) return this.report(102, expected('an object', entry), at);
      if (typeof entry.id !== 'string') this.report(101, 'is required', `${at}.id`);
      if (entry.content !== undefined) this.resource(entry.content, `${at}.content`);
    });
  }

  private complex(value: Element, type: TypeInfo, path: string): void {
    // By the name of the element, or of the choice that it is a form of.
    const present = new Map<string, ElementInfo>();
    for (const key of Object.keys(value)) {
      if (this.problems.length >= MAX_PROBLEMS) return;
      if (value[key] === undefined || key === 'fhir_comments') continue;
      if (key === 'resourceType' && type.kind === 'resource') continue;
      const element = elementForKey(key, type, this.model);
      if (element === undefined) {
        this.report(102, unknownElement(key, type, this.model), `${path}.${key.slice(0, 64)}`);
        continue;
      }
      const rival = present.get(slotOf(element));
      if (rival === element) continue;
      if (rival !== undefined) {
        const reason = `has both ${rival.name} and ${element.name}; only one is allowed`;
        this.report(102, reason, `${path}.${slotOf(element)}`);
      }
      present.set(slotOf(element), element);
      this.repetitions(value, element, `${path}.${element.name}`);
    }
    for (const slot of requiredSlots(type)) {
      if (!present.has(slot)) this.report(101, 'is required', `${path}.${slot}`);
    }
    if (type.name === 'Order.When' && present.has('code') && present.has('schedule')) {
      this.report(102, 'has a code and a schedule; only one is allowed (ord-1)', path);
    }
    if (type.name === 'Observation' && present.has('value[x]') && present.has('dataAbsentReason')) {
      this.report(102, 'has a value and a dataAbsentReason; only one is allowed (obs-6)', path);
    }
  }

  private repetitions(parent: Element, element: ElementInfo, path: string): void {
    const own = parent[element.name];
    const extra = parent[`_${element.name}`];
    const fault = faultOfShape(own, element) ?? faultOfShape(extra, element);
    if (fault !== undefined) return this.report(102, fault, path);
    const [values, extras] = [listOf(own), listOf(extra)];
    if (own !== undefined && extra !== undefined && values.length !== extras.length) {
      this.report(102, `${element.name} and _${element.name} must be of one length`, path);
    }
    for (let i = 0; i < Math.max(values.length, extras.length); i++) {
      if (this.problems.length >= MAX_PROBLEMS) return;
      const at = element.repeats ? `${path}[${i}]` : path;
      const [value = null, extensions = null] = [values[i], extras[i]];
      if (value !== null) this.value(value, element, at);
      if (extensions !== null) this.object(extensions, typeOf(element, this.model), at);
      if (value === null && extensions === null)
        this.report(102, 'is null; leave it out instead', at);
    }
  }

  private value(value: Value, element: ElementInfo, path: string): void {
    const type = typeOf(element, this.model);
    if (type.kind === 'resource') return this.resource(value, path, element.name === 'contained');
    if (type.kind === 'primitive') return this.primitive(value, element, path);
    this.object(value, type, path);
    if (type.name.endsWith('Reference') && type.kind === 'datatype' && isElement(value)) {
      this.reference(textOf(value.reference) ?? '', element, path);
    }
  }

  private object(value: Value, type: TypeInfo, path: string): void {
    if (!isElement(value)) return this.report(102, expected('an object', value), path);
    if (Object.values(value).every((child) => child === undefined)) {
      return this.report(102, 'is empty; leave it out instead', path);
    }
    this.complex(value, type, path);
  }

  private primitive(value: Value, { type, codes }: ElementInfo, path: string): void {
    const fault = faultOfPrimitive(value, type, this.model.name);
    if (fault !== undefined) return this.report(102, fault, path);
    if (typeof value !== 'string') return;
    if (type === 'xhtml') this.narrative(value, path);
    if (codes === undefined || codes.includes(value)) return;
    const listed = codes.length <= MAX_CODES_LISTED ? `one of ${codes.join(', ')}` : 'a known code';
    this.report(103, `${quote(value)} is not ${listed}${suggest(value.slice(0, 64), codes)}`, path);
  }

  private narrative(markup: string, path: string): void {
    try {
      const div = parseNarrative(markup, path);
      narrativeMarkup(div, path);
      const active = activeContentIn(div);
      if (active !== undefined)
        this.report(102, `a narrative may not hold ${active} (txt-1)`, path);
    } catch (error) {
      if (!(error instanceof BridgeError)) throw error;
      this.report(error.code, error.reason, path);
    }
  }

  private reference(url: string, { targets }: ElementInfo, path: string): void {
    const isLocal = url.startsWith('#');
    const type = isLocal
      ? this.local.findLast((targets) => targets.has(url))?.get(url)
      : splitResourceUrl(url)?.type;
    if (type === undefined) {
      if (isLocal) this.report(102, `${quote(url)} names no contained resource (ref-1)`, path);
    } else if (this.model.resource(type) === undefined) {
      // An absolute URL need not be that of a FHIR server.
      if (url.startsWith(`${type}/`)) this.report(102, unknownResource(type, this.model), path);
    } else if (targets !== undefined && !targets.includes(type)) {
      this.report(102, `may refer to ${targets.join(' or ')}, not to ${type}`, path);
    }
  }

  private report(code: ErrorCode, reason: string, element: string): void {
    if (this.problems.length < MAX_PROBLEMS)
      this.problems.push({ code, reason, location: { element } });
  }
}

function localTargets(resource: Resource): Map<string, string> {
  const contained = listOf(resource.contained).filter(isResource);
  const targets = new Map(contained.map((each) => [`#${textOf(each.id)}`, each.resourceType]));
  return targets.set('#', resource.resourceType);
}

function faultOfShape(value: Value | undefined, { repeats }: ElementInfo): string | undefined {
  if (value === undefined) return undefined;
  if (!Array.isArray(value)) return repeats ? expected('an array', value) : undefined;
  if (!repeats) return expected('one value', value);
  return value.length === 0 ? 'is empty; leave it out instead' : undefined;
}

function slotOf({ name, choice }: ElementInfo): string {
  return choice === undefined ? name : `${choice}[x]`;
}

const required = new WeakMap<TypeInfo, ReadonlySet<string>>();

function requiredSlots(type: TypeInfo): ReadonlySet<string> {
  let slots = required.get(type);
  if (slots === undefined) {
    slots = new Set([...type.elements.values()].filter((element) => element.required).map(slotOf));
    required.set(type, slots);
  }
  return slots;
}
