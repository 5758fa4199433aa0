// DSTU1's bundle between its two forms: an Atom feed (RFC 4287) and JSON.
import { BridgeError, quote } from '../common/problem.js';
import { narrativeMarkup, parseNarrative } from './narrative.js';
import type { Element, Resource, Value } from './resource.js';
import { isElement, listOf } from './values.js';
import { xmlAttribute, type XmlOutput } from './xml-text.js';
import { elementsIn, textIn, type XmlNode } from './xml-tree.js';

const ATOM = 'http://www.w3.org/2005/Atom';
const TOMBSTONES = 'http://purl.org/atompub/tombstones/1.0';
const OPEN_SEARCH = 'http://a9.com/-/spec/opensearch/1.1/';
const RELEVANCE = 'http://a9.com/-/opensearch/extensions/relevance/1.0/';

/** Elements that hold only text, with their namespaces where those are not Atom's. */
const TEXT_ELEMENTS = new Map<string, string | undefined>([
  ['title', undefined],
  ['id', undefined],
  ['updated', undefined],
  ['published', undefined],
  ['name', undefined],
  ['uri', undefined],
  ['totalResults', OPEN_SEARCH],
  ['score', RELEVANCE],
]);
const ATTRIBUTE_ELEMENTS = new Map([
  ['link', ['rel', 'href', 'type', 'hreflang', 'title', 'length']],
  ['category', ['term', 'label', 'scheme']],
]);

type WriteContent = (content: Value, path: string) => void;
type ReadContent = (content: XmlNode, path: string) => Resource;

/** Writes a DSTU1 bundle as an Atom feed. */
export function writeFeed(
  feed: Resource,
  path: string,
  output: XmlOutput,
  content: WriteContent,
): void {
  const { entry, ...head } = feed;
  // Atom wants the entries last.
  const parts = { ...head, resourceType: undefined, entry };
  output.parent('feed', xmlAttribute('xmlns', ATOM), () =>
    writeParts(parts, path, output, content),
  );
}

function writeParts(parent: Element, path: string, output: XmlOutput, content: WriteContent): void {
  for (const [name, values] of Object.entries(parent)) {
    listOf(values).forEach((value, i) => {
      const at = Array.isArray(values) ? `${path}.${name}[${i}]` : `${path}.${name}`;
      writePart(name, value, at, output, content);
    });
  }
}

function writePart(
  name: string,
  value: Value,
  path: string,
  output: XmlOutput,
  content: WriteContent,
): void {
  const attributeNames = ATTRIBUTE_ELEMENTS.get(name);
  if (TEXT_ELEMENTS.has(name)) {
    const namespace = TEXT_ELEMENTS.get(name);
    output.leaf(name, namespace ? xmlAttribute('xmlns', namespace) : '', scalar(value, path));
  } else if (name === 'summary') {
    const div = narrativeMarkup(parseNarrative(scalar(value, path), path), path);
    output.parent(name, ' type="xhtml"', () => output.markup(div));
  } else if (name === 'content') {
    output.parent(name, ' type="text/xml"', () => content(value, path));
  } else if (!isElement(value)) {
    throw misplaced(name, { element: path });
  } else if (attributeNames !== undefined) {
    output.leaf(name, attributesOf(value, attributeNames, path));
  } else if (name === 'entry' && value.deleted !== undefined) {
    writeTombstone(value, path, output);
  } else if (name === 'entry' || name === 'author') {
    output.parent(name, '', () => writeParts(value, path, output, content));
  } else {
    throw misplaced(name, { element: path });
  }
}

/** A deleted entry (RFC 6721). HL7's schema puts its link in the tombstone's own namespace. */
function writeTombstone(entry: Element, path: string, output: XmlOutput): void {
  const start = { xmlns: TOMBSTONES, ref: entry.id, when: entry.deleted };
  output.parent('deleted-entry', attributesOf(start, Object.keys(start), path), () => {
    for (const link of listOf(entry.link).filter(isElement)) {
      output.leaf('link', attributesOf(link, ['rel', 'href'], path));
    }
  });
}

function attributesOf(value: Element, names: readonly string[], path: string): string {
  const present = names.filter((name) => value[name] !== undefined);
  return present.map((name) => xmlAttribute(name, scalar(value[name], path))).join('');
}

function scalar(value: Value | undefined, element: string): string {
  if (value === undefined || value === null || Array.isArray(value) || isElement(value)) {
    throw new BridgeError(102, 'expected a string', { element });
  }
  return String(value);
}

/** Whether an XML element is an Atom feed. */
export function isFeed(node: XmlNode): boolean {
  return node.name === 'feed' && node.namespace === ATOM;
}

/** Reads an Atom feed into the JSON form of a DSTU1 bundle. */
export function readFeed(node: XmlNode, path: string, content: ReadContent): Resource {
  return { resourceType: 'Bundle', ...readParts(node, path, content) };
}

function readParts(parent: XmlNode, path: string, content: ReadContent): Element {
  const result: Element = {};
  const listFor = (name: string): Value[] => (result[name] ??= []) as Value[];
  for (const node of elementsIn(parent)) {
    const { name, line } = node;
    const at = `${path}.${name}`;
    const attributeNames = ATTRIBUTE_ELEMENTS.get(name);
    if (name === 'entry' || name === 'author') {
      const list = listFor(name);
      list.push(readParts(node, `${at}[${list.length}]`, content));
    } else if (name === 'deleted-entry') {
      const [deleted, id] = [node.attributes.get('when'), node.attributes.get('ref')];
      listFor('entry').push({ deleted, id, ...readParts(node, at, content) });
    } else if (attributeNames !== undefined) {
      const known = [...node.attributes].filter(([each]) => attributeNames.includes(each));
      listFor(name).push(Object.fromEntries(known));
    } else if (Object.hasOwn(result, name)) {
      throw new BridgeError(102, 'may appear only once', { line, element: at });
    } else if (name !== 'Signature') {
      // A signature is left out: it signs the XML, and would hold for no other form.
      result[name] = readSingle(node, at, content);
    }
  }
  return result;
}

function readSingle(node: XmlNode, path: string, content: ReadContent): Value {
  const place = { line: node.line, element: path };
  if (TEXT_ELEMENTS.has(node.name)) return textIn(node).trim();
  const [child, ...others] = elementsIn(node);
  if (node.name === 'summary') {
    const asDiv = { ...node, name: 'div', namespace: '', attributes: new Map<string, string>() };
    return narrativeMarkup(child ?? asDiv, path);
  }
  if (node.name !== 'content') throw misplaced(node.name, place);
  if (child === undefined || others.length > 0) {
    throw new BridgeError(102, 'must hold exactly one resource', place);
  }
  return content(child, path);
}

function misplaced(name: string, place: { line?: number; element: string }): BridgeError {
  return new BridgeError(102, `a DSTU1 feed has no such ${quote(name)}`, place);
}
