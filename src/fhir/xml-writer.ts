import { BridgeError } from '../common/problem.js';
import { writeFeed } from './atom.js';
import { withoutIds } from './feed.js';
import { elementForKey, type ElementInfo, type Model, type TypeInfo, typeOf } from './model.js';
import { narrativeMarkup, parseNarrative } from './narrative.js';
import { traitsOf } from './releases.js';
import type { Element, Resource, Value } from './resource.js';
import { unknownElement, unknownResource } from './unknown.js';
import { isElement, isResource, listOf, textOf } from './values.js';
import { FHIR_NAMESPACE, xmlAttribute, XmlOutput } from './xml-text.js';

const DECLARATION = xmlAttribute('xmlns', FHIR_NAMESPACE);

/**
 * A resource as an XML document, in schema order. A character that XML cannot hold becomes U+FFFD.
 * @throws BridgeError for anything that the model has no place for, rather than dropping it.
 */
export function toXml(
  resource: Resource,
  model: Model,
  options: { pretty?: boolean } = {},
): string {
  const output = new XmlOutput(options.pretty ?? false);
  const sent = traitsOf(model.name).hasMeta ? resource : withoutIds(resource);
  new ResourceWriter(model, output).document(sent, resource.resourceType);
  return output.text;
}

class ResourceWriter {
  constructor(
    private readonly model: Model,
    private readonly output: XmlOutput,
  ) {}

  /** A resource that is not inside FHIR's namespace yet: the root, or the content of a feed. */
  document(value: Value, path: string): void {
    if (
      traitsOf(this.model.name).bundleForm === 'feed' &&
      isResource(value) &&
      value.resourceType === 'Bundle'
    ) {
      writeFeed(value, path, this.output, (content, at) => this.document(content, at));
    } else {
      this.resource(value, DECLARATION, path);
    }
  }

  private resource(value: Value, declaration: string, path: string): void {
    if (!isResource(value)) throw refusal('expected a resource, with its resourceType', path);
    const type = this.model.resource(value.resourceType);
    if (type === undefined) throw refusal(unknownResource(value.resourceType, this.model), path);
    if (traitsOf(this.model.name).binaryIsText && type.name === 'Binary') {
      const attributes = declaration + this.attributes(value, type, path);
      this.output.leaf(type.name, attributes, textOf(value.content));
    } else {
      this.complex(type.name, declaration, value, type, path);
    }
  }

  private complex(tag: string, start: string, value: Element, type: TypeInfo, path: string): void {
    const attributes = start + this.attributes(value, type, path);
    const children = this.present(value, type, path).filter((element) => !element.attribute);
    if (children.length === 0) return this.output.leaf(tag, attributes);
    this.output.parent(tag, attributes, () => {
      for (const element of children) this.repetitions(value, element, `${path}.${element.name}`);
    });
  }

  private attributes(value: Element, type: TypeInfo, path: string): string {
    let attributes = '';
    for (const name in value) {
      if (value[name] === undefined || !type.elements.get(name)?.attribute) continue;
      attributes += xmlAttribute(name, primitiveText(value[name], `${path}.${name}`));
    }
    return attributes;
  }

  /** The elements that a value has, in schema order. */
  private present(value: Element, type: TypeInfo, path: string): ElementInfo[] {
    const present = new Set<ElementInfo>();
    for (const key in value) {
      if (value[key] === undefined || key === 'fhir_comments') continue;
      if (key === 'resourceType' && type.kind === 'resource') continue;
      const element = elementForKey(key, type, this.model);
      if (element === undefined) throw refusal(unknownElement(key, type, this.model), path);
      present.add(element);
    }
    const order = positionsIn(type);
    return [...present].sort((a, b) => (order.get(a) ?? 0) - (order.get(b) ?? 0));
  }

  private repetitions(parent: Element, element: ElementInfo, path: string): void {
    const values = listOf(parent[element.name]);
    const extras = listOf(parent[`_${element.name}`]);
    for (let i = 0; i < Math.max(values.length, extras.length); i++) {
      const at = element.repeats ? `${path}[${i}]` : path;
      this.repetition(element, values[i] ?? null, extras[i] ?? null, at);
    }
  }

  /** `extra` is a primitive's id and extensions, which JSON keeps under `_name`. */
  private repetition(element: ElementInfo, value: Value, extra: Value, path: string): void {
    if (value === null && extra === null) return;
    const type = typeOf(element, this.model);
    if (type.name === 'xhtml') {
      this.output.markup(narrativeMarkup(parseNarrative(primitiveText(value, path), path), path));
    } else if (type.kind === 'resource') {
      this.output.parent(element.name, '', () => this.resource(value, '', path));
    } else if (type.kind !== 'primitive') {
      this.complex(element.name, '', asElement(value, path), type, path);
    } else {
      const attribute = value === null ? '' : xmlAttribute('value', primitiveText(value, path));
      if (extra === null) this.output.leaf(element.name, attribute);
      else this.complex(element.name, attribute, asElement(extra, path), type, path);
    }
  }
}

const positions = new WeakMap<TypeInfo, Map<ElementInfo, number>>();

function positionsIn(type: TypeInfo): Map<ElementInfo, number> {
  let order = positions.get(type);
  if (order === undefined) {
    order = new Map([...type.elements.values()].map((element, position) => [element, position]));
    positions.set(type, order);
  }
  return order;
}

function primitiveText(value: Value, path: string): string {
  if (value === null || Array.isArray(value) || isElement(value)) {
    throw refusal('expected a string, a number or a boolean', path);
  }
  return String(value);
}

function asElement(value: Value, path: string): Element {
  if (!isElement(value)) throw refusal('expected an object', path);
  return value;
}

function refusal(reason: string, element: string): BridgeError {
  return new BridgeError(102, reason, { element });
}
