import { BridgeError, quote } from '../common/problem.js';
import { isFeed, readFeed } from './atom.js';
import { Decimal } from './decimal.js';
import { withIds } from './feed.js';
import { type ElementInfo, type Model, type TypeInfo, typeOf } from './model.js';
import { narrativeMarkup } from './narrative.js';
import type { ParseLimits } from './parse-limits.js';
import { INTEGER_TYPES } from './primitives.js';
import { traitsOf } from './releases.js';
import type { Element, Resource, Value } from './resource.js';
import { unknownElement, unknownResource } from './unknown.js';
import { FHIR_NAMESPACE } from './xml-text.js';
import { elementsIn, parseXml, textIn, type XmlNode } from './xml-tree.js';

/**
 * Reads a resource, or in DSTU1 a feed, into its JSON form. Elements may come in any order.
 * @throws BridgeError for what that form cannot hold. All other faults are for `validate` to find.
 */
export function fromXml(text: string, model: Model, limits: ParseLimits = {}): Resource {
  const root = parseXml(text, limits);
  const resource = readDocument(root, model, isFeed(root) ? 'Bundle' : root.name);
  return traitsOf(model.name).hasMeta ? resource : withIds(resource);
}

function readDocument(node: XmlNode, model: Model, path: string): Resource {
  if (!isFeed(node)) return readResource(node, model, path);
  if (traitsOf(model.name).bundleForm !== 'feed') {
    throw refusal(`an Atom feed is FHIR dstu1, not ${model.name}`, node, path);
  }
  return readFeed(node, path, (content, at) => readDocument(content, model, at));
}

function readResource(node: XmlNode, model: Model, path: string): Resource {
  checkNamespace(node, path);
  const type = model.resource(node.name);
  if (type === undefined) throw refusal(unknownResource(node.name, model), node, path);
  if (traitsOf(model.name).binaryIsText && type.name === 'Binary') {
    const content = textIn(node).trim();
    return { resourceType: type.name, ...readAttributes(node, type, path), content };
  }
  return { resourceType: type.name, ...readComplex(node, type, model, path) };
}

function readAttributes(node: XmlNode, type: TypeInfo, path: string): Element {
  const result: Element = {};
  for (const [name, value] of node.attributes) {
    // One with a prefix, such as xsi:schemaLocation, is about the document and not its content.
    if (name.includes(':') || (name === 'value' && type.kind === 'primitive')) continue;
    if (!type.elements.get(name)?.attribute) {
      throw refusal(`<${node.name}> has no attribute ${quote(name)}`, node, path);
    }
    result[name] = value;
  }
  return result;
}

function readComplex(node: XmlNode, type: TypeInfo, model: Model, path: string): Element {
  if (textIn(node).trim() !== '') {
    throw refusal('text is not allowed here; a value goes in a "value" attribute', node, path);
  }
  const result = readAttributes(node, type, path);
  for (const [element, nodes] of childrenByElement(node, type, model, path)) {
    const pathOf = (i: number): string =>
      `${path}.${element.name}${element.repeats ? `[${i}]` : ''}`;
    const read = nodes.map((child, i) => readRepetition(child, element, model, pathOf(i)));
    assign(
      result,
      element.name,
      element,
      read.map(({ value }) => value),
    );
    assign(
      result,
      `_${element.name}`,
      element,
      read.map(({ extra }) => extra ?? null),
    );
  }
  return result;
}

/** In the twin arrays `name` and `_name`, null holds the place of what a repetition lacks. */
function assign(parent: Element, key: string, element: ElementInfo, values: Value[]): void {
  if (values.some((value) => value !== null)) parent[key] = element.repeats ? values : values[0];
}

function childrenByElement(
  node: XmlNode,
  type: TypeInfo,
  model: Model,
  path: string,
): Map<ElementInfo, XmlNode[]> {
  const groups = new Map<ElementInfo, XmlNode[]>();
  for (const child of elementsIn(node)) {
    const element = type.elements.get(child.name);
    if (element === undefined) throw refusal(unknownElement(child.name, type, model), child, path);
    const at = `${path}.${child.name}`;
    if (element.attribute) throw refusal('this is an attribute in XML, not an element', child, at);
    if (element.type !== 'xhtml') checkNamespace(child, at);
    const group = groups.get(element);
    if (group === undefined) groups.set(element, [child]);
    else if (element.repeats) group.push(child);
    else throw refusal('may appear only once', child, at);
  }
  return groups;
}

/** `extra` is a primitive's id and extensions. */
function readRepetition(
  node: XmlNode,
  element: ElementInfo,
  model: Model,
  path: string,
): { value: Value; extra?: Element } {
  const type = typeOf(element, model);
  if (type.name === 'xhtml') return { value: readNarrative(node, path) };
  if (type.kind === 'resource') return { value: readResource(onlyChild(node, path), model, path) };
  const content = readComplex(node, type, model, path);
  if (type.kind !== 'primitive') return { value: content };
  const text = node.attributes.get('value');
  const extra = Object.keys(content).length === 0 ? undefined : content;
  if (text === undefined && extra === undefined) {
    throw refusal('needs a "value" attribute or an extension', node, path);
  }
  const value = text === undefined ? null : primitiveOf(text, type.name);
  if (value === undefined) {
    throw refusal(`${quote(text ?? '')} is not a valid ${type.name}`, node, path);
  }
  return { value, extra };
}

function primitiveOf(text: string, type: string): Value | undefined {
  const trimmed = text.trim();
  if (type === 'decimal') return Decimal.parse(trimmed) ?? Decimal.parseJson(trimmed);
  if (type === 'boolean') return /^(true|false)$/.test(trimmed) ? trimmed === 'true' : undefined;
  if (INTEGER_TYPES.has(type)) return /^[+-]?\d{1,15}$/.test(trimmed) ? Number(trimmed) : undefined;
  return text;
}

function readNarrative(node: XmlNode, path: string): string {
  try {
    return narrativeMarkup(node, path);
  } catch (error) {
    throw error instanceof BridgeError ? refusal(error.reason, node, path) : error;
  }
}

function onlyChild(node: XmlNode, path: string): XmlNode {
  const [child, ...others] = elementsIn(node);
  if (child === undefined || others.length > 0 || textIn(node).trim() !== '') {
    throw refusal('must hold exactly one resource', node, path);
  }
  return child;
}

function checkNamespace(node: XmlNode, path: string): void {
  if (node.namespace === FHIR_NAMESPACE) return;
  throw refusal(`<${node.name}> is not FHIR: it needs xmlns="${FHIR_NAMESPACE}"`, node, path);
}

function refusal(reason: string, { line }: XmlNode, element: string): BridgeError {
  return new BridgeError(102, reason, { line, element });
}
