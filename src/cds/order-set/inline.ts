/**
 * Lets a customization be CQL itself, and not only a definition's name, by appending it to a copy
 * of the library.
 */
import { defines, headerOf } from '../cql/header.js';
import type { CqlSource } from '../cql/protocol.js';
import type { Definition, ElementText } from '../modules/definition.js';

/** Stands in for the library of a set that has none. A library with no name may include no other. */
const NO_LIBRARY =
  'library Customizations\nusing FHIR\ninclude FHIRHelpers\ninclude Ledger\ncontext Patient';

/**
 * Gives the library with each inline expression defined under its element's path, or undefined if
 * there is none.
 */
export function withInlineExpressions(
  { module, expressions }: Definition,
  libraries: readonly CqlSource[],
): CqlSource | undefined {
  const inline = expressions.filter((expression) => !isName(expression, libraries));
  if (inline.length === 0) return undefined;
  const lines = (libraries[0]?.text ?? NO_LIBRARY).split(/\r\n?|\n/);
  const elements = new Map<number, string>();
  for (const { text, element } of inline) {
    for (const line of `define "${element}": ${text}`.split(/\r\n?|\n/)) {
      elements.set(lines.push(line), element);
    }
  }
  return { file: module.file, text: lines.join('\n'), elements };
}

function isName({ text }: ElementText, libraries: readonly CqlSource[]): boolean {
  const name = text.replaceAll('"', '');
  return libraries.some((library) => {
    const prefix = `${headerOf(library.text).name}.`;
    return defines(library.text, name.startsWith(prefix) ? name.slice(prefix.length) : name);
  });
}
