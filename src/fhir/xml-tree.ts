import { createRequire } from 'node:module';
import type * as Saxes from 'saxes';
import { DEFAULT_LIMITS } from '../common/limits.js';
import { BridgeError } from '../common/problem.js';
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

let saxes: typeof Saxes | undefined;

/** Reads a well-formed document. A DOCTYPE is refused, so no entity can be declared. */
export function parseXml(text: string, limits: ParseLimits): XmlNode {
  const { depth: depthLimit = DEFAULT_LIMITS.depth, elements = Infinity } = limits;
  saxes ??= createRequire(import.meta.url)('saxes') as typeof Saxes;
  const parser = new saxes.SaxesParser({ xmlns: true });
  const open: XmlNode[] = [];
  let root: XmlNode | undefined;
  let line = 1;
  const refuse = (code: 102 | 104, reason: string): never => {
    throw new BridgeError(code, reason, { line: parser.line, element: open.at(-1)?.name });
  };
  // An element usually has one attribute and some white space on each side.
  const allowed = { elements, attributes: elements, texts: 2 * elements };
  const count = (kind: keyof typeof allowed): void => {
    if (--allowed[kind] < 0) throw new TooManyElements(elements);
  };
  const addText = (content: string): void => {
    count('texts');
    open.at(-1)?.children.push(content);
  };

  parser.on('error', ({ message }) => {
    refuse(102, `not well-formed XML: ${message.replace(/^\d+:\d+: |\.$/g, '')}`);
  });
  parser.on('doctype', () => refuse(102, 'FHIR allows no DOCTYPE in XML; remove it'));
  parser.on('attribute', () => count('attributes'));
  parser.on('opentagstart', () => {
    count('elements');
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
  parser.write(text).close();
  return root ?? refuse(102, 'the XML has no element');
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
