import type * as Saxes from 'saxes';
import { DEFAULT_LIMITS } from '../common/limits.js';
import { BridgeError } from '../common/problem.js';
import { parseWhole, saxes } from '../common/xml-parser.js';
import { TooManyElements, type ParseLimits } from './parse-limits.js';

/** An XML element, with its children. */
export interface XmlNode {
  /** Without its prefix. */
  readonly name: string;
  readonly namespace: string;
  /** By name as written, less the declarations of namespaces. */
  readonly attributes: ReadonlyMap<string, string>;
  readonly children: (XmlNode | string)[];
  readonly line: number;
}

/** How many of each character a document may have, for each element that it may have. */
const MARKS_PER_ELEMENT = { '<': 1, '&': 1, '\r': 2, '\n': 2, '\t': 8 };

/** Reads a well-formed document. A DOCTYPE is refused, so no entity can be declared. */
export function parseXml(text: string, limits: ParseLimits): XmlNode {
  const { depth: depthLimit = DEFAULT_LIMITS.depth, elements = Infinity } = limits;
  checkSize(text, elements);
  const parser = new (saxes().SaxesParser)({ xmlns: true });
  const open: XmlNode[] = [];
  let root: XmlNode | undefined;
  let line = 1;
  const refuse = (code: 102 | 104, reason: string): never => {
    throw new BridgeError(code, reason, { line: parser.line, element: open.at(-1)?.name });
  };
  const addText = (content: string): void => void open.at(-1)?.children.push(content);

  parser.on('error', ({ message }) => {
    refuse(102, `not well-formed XML: ${message.replace(/^\d+:\d+: |\.$/g, '')}`);
  });
  parser.on('doctype', () => refuse(102, 'FHIR allows no DOCTYPE in XML; remove it'));
  // One for each element, as in `<status value="final"/>`, is the usual number.
  let attributes = 0;
  parser.on('attribute', () => {
    if (++attributes > elements) throw new TooManyElements(elements);
  });
  parser.on('opentagstart', () => {
    // The parser has read one character past the name, which may have been a line break.
    line = parser.column === 0 ? parser.line - 1 : parser.line;
    if (open.length >= depthLimit)
      refuse(104, `XML is nested deeper than the limit of ${depthLimit}`);
  });
  parser.on('opentag', (tag) => {
    const attributes = attributesOf(tag);
    const node = { name: tag.local, namespace: tag.uri, attributes, children: [], line };
    open.at(-1)?.children.push(node);
    open.push(node);
    root ??= node;
  });
  parser.on('closetag', () => open.pop());
  parser.on('text', addText);
  parser.on('cdata', addText);
  parseWhole(parser, text);
  return root ?? refuse(102, 'the XML has no element');
}

/**
 * Counts the markup before any tree is built. A comment or a CDATA section counts as an element.
 * Entities, line breaks and tabs are slow to read in an attribute, so they are bounded too.
 */
function checkSize(text: string, limit: number): void {
  if (text.length <= limit) return;
  for (const [mark, perElement] of Object.entries(MARKS_PER_ELEMENT)) {
    let count = 0;
    for (let at = text.indexOf(mark); at !== -1; at = text.indexOf(mark, at + 1)) {
      const isEndTag = mark === '<' && text[at + 1] === '/';
      if (!isEndTag && ++count > limit * perElement) throw new TooManyElements(limit);
    }
  }
}

function attributesOf(tag: Saxes.SaxesTagNS): Map<string, string> {
  const attributes = new Map<string, string>();
  for (const { name, prefix, value } of Object.values(tag.attributes)) {
    if (name !== 'xmlns' && prefix !== 'xmlns') attributes.set(name, value);
  }
  return attributes;
}

/** The child elements of an element, without its text. */
export function elementsIn(node: XmlNode): XmlNode[] {
  return node.children.filter((child) => typeof child !== 'string');
}

/** The text directly inside an element. */
export function textIn(node: XmlNode): string {
  return node.children.filter((child) => typeof child === 'string').join('');
}
