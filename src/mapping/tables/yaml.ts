/** Reads a YAML file of tables. */
import { createRequire } from 'node:module';
import type * as Yaml from 'yaml';
import { entriesOf, fail, type Entries, type Node } from './node.js';

const REMEDIES: Partial<Record<Yaml.ErrorCode, string>> = {
  TAB_AS_INDENT: 'indent with spaces',
  DUPLICATE_KEY: 'tell two rows for one element apart with a label, as in "name (alias)"',
  BLOCK_AS_IMPLICIT_KEY: 'check the indentation, and put quotes round a value that has ": " in it',
  BAD_SCALAR_START: 'put quotes round the value; if this line is a ``` fence, remove it',
  MULTILINE_IMPLICIT_KEY: 'write "name: value", with a space after the colon',
};

/** The tables of each document in the file. */
export function parseYaml(text: string, file: string): Entries[] {
  // Loaded here, since a run that uses only the shipped tables never gets this far.
  const yaml = createRequire(import.meta.url)('yaml') as typeof Yaml;
  const { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseAllDocuments } = yaml;
  const lineCounter = new LineCounter();
  const lineOf = (node: unknown, otherwise: number): number =>
    isNode(node) && node.range ? lineCounter.linePos(node.range[0]).line : otherwise;

  const convert = (node: unknown, line: number): Node => {
    if (isAlias(node)) fail({ file, line }, 'aliases are not read: use "include" or "extends"');
    if (isSeq(node)) {
      return { file, line, value: node.items.map((item) => convert(item, lineOf(item, line))) };
    }
    if (!isMap(node))
      return { file, line, value: isScalar<string>(node) ? (node.value ?? '') : '' };
    const entries = node.items.map(({ key, value }): [string, Node] => {
      if (!isScalar(key)) fail({ file, line }, 'a name that starts with { or [ needs quotes');
      return [String(key.value), convert(value, lineOf(key, line))];
    });
    return { file, line, value: new Map(entries) };
  };

  // The failsafe schema reads every value as text, so that the code 0123 is not the number 123.
  const options = { schema: 'failsafe', lineCounter, prettyErrors: false };
  return parseAllDocuments(withPlainSpaces(text), options).map(({ contents, errors: [error] }) => {
    if (error === undefined) return entriesOf(convert(contents, 1), 'a file of tables');
    const reason = [error.message, REMEDIES[error.code]].filter(Boolean).join('; ');
    return fail({ file, line: lineCounter.linePos(error.pos[0]).line }, reason);
  });
}

/** Text that is pasted from a web page has no-break spaces, which YAML would take for letters. */
function withPlainSpaces(text: string): string {
  return text.replaceAll('\u00a0', ' ');
}
