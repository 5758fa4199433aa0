import { DEFAULT_LIMITS } from '../common/limits.js';
import { BridgeError } from '../common/problem.js';
import { escapeXmlText, xmlAttribute } from './xml-text.js';
import { elementsIn, parseXml, type XmlNode } from './xml-tree.js';

const XHTML_NAMESPACE = 'http://www.w3.org/1999/xhtml';

/** Reads a narrative as JSON holds it. Before R4 it may leave out its namespace. */
export function parseNarrative(div: string, path: string): XmlNode {
  try {
    return parseXml(div, DEFAULT_LIMITS);
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
    throw new BridgeError(error.code, error.reason, { element: path });
  }
}

/** A `div` as markup that stands on its own, and is the same in JSON and in XML. */
export function narrativeMarkup(div: XmlNode, path: string): string {
  if (div.name !== 'div') {
    throw new BridgeError(102, `a narrative is a <div>, not a <${div.name}>`, { element: path });
  }
  return markupOf(div, xmlAttribute('xmlns', XHTML_NAMESPACE), path);
}

function markupOf(node: XmlNode, declaration: string, path: string): string {
  const foreign = [...node.attributes.keys()].find((name) => /^(?!xml:).*:/.test(name));
  if (foreign !== undefined || (node.namespace !== XHTML_NAMESPACE && node.namespace !== '')) {
    const reason = `${foreign ?? `<${node.name}>`} is not in the namespace ${XHTML_NAMESPACE}`;
    throw new BridgeError(102, reason, { element: path });
  }
  let start = `<${node.name}${declaration}`;
  for (const [name, value] of node.attributes) start += xmlAttribute(name, value);
  if (node.children.length === 0) return `${start}/>`;
  const content = node.children.map((child) =>
    typeof child === 'string' ? escapeXmlText(child) : markupOf(child, '', path),
  );
  return `${start}>${content.join('')}</${node.name}>`;
}

const ACTIVE_ELEMENT =
  /^(script|style|link|meta|base|form|input|button|object|embed|applet|i?frame|frameset|svg|math)$/i;

/** The first thing in a narrative that a browser would run or submit, which rule txt-1 forbids. */
export function activeContentIn(node: XmlNode): string | undefined {
  if (ACTIVE_ELEMENT.test(node.name)) return `<${node.name}>`;
  for (const [name, value] of node.attributes) {
    const isScriptLink =
      /^(href|src)$/i.test(name) && /^javascript:/i.test(value.replace(/\s/g, ''));
    if (isScriptLink || /^on/i.test(name)) return `a script in ${name}`;
  }
  return elementsIn(node)
    .map(activeContentIn)
    .find((found) => found !== undefined);
}
