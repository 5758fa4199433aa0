import { createRequire } from 'node:module';
import type * as Saxes from 'saxes';
import { BridgeError } from '../common/problem.js';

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
export function parseXml(text: string, depthLimit: number): XmlNode {
  saxes ??= createRequire(import.meta.url)('saxes') as typeof Saxes;
  const parser = new saxes.SaxesParser({ xmlns: true });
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

export function elementsIn(node: XmlNode): XmlNode[] {
  return node.children.filter((child) => typeof child !== 'string');
}

/** The text directly inside an element. */
export function textIn(node: XmlNode): string {
  return node.children.filter((child) => typeof child === 'string').join('');
}
