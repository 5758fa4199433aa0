/** Reads a folder of tables. */
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { extname, join } from 'node:path';
import { isAlias, isMap, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { BridgeError, reasonOf } from '../../common/problem.js';
import { entriesOf, fail, type Entries, type Node } from './node.js';

/** The tables of each file in the folder, in order of path. `label` stands for the folder. */
export function readFolder(folder: string, label: string): Entries[] {
  return tableFiles(folder).map((name) => {
    const file = join(label, name);
    const text = readFileSync(join(folder, name), 'utf8');
    return entriesOf(parseYaml(text, file), 'a file of tables');
  });
}

function tableFiles(folder: string): string[] {
  try {
    return readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .filter((name) => !/(^|[\\/])(\.|~\$)/.test(name))
      .filter((name) => ['.yaml', '.yml'].includes(extname(name).toLowerCase()))
      .filter((name) => statSync(join(folder, name)).isFile())
      .sort();
  } catch (error) {
    throw new BridgeError(207, `cannot read the tables: ${reasonOf(error)}`, { file: folder });
  }
}

function parseYaml(text: string, file: string): Node {
  const lineCounter = new LineCounter();
  const lineAt = (offset = 0): number => lineCounter.linePos(offset).line;
  // The failsafe schema reads every value as text, so that the code 0123 is not the number 123.
  const document = parseDocument(text, { schema: 'failsafe', lineCounter, prettyErrors: false });
  const [error] = document.errors;
  if (error !== undefined) fail({ file, line: lineAt(error.pos[0]) }, error.message);

  const convert = (node: unknown, line: number): Node => {
    if (isAlias(node)) fail({ file, line }, 'aliases are not read: use "include" or "extends"');
    if (isSeq(node)) return { file, line, value: node.items.map((item) => convert(item, line)) };
    if (!isMap(node)) return { file, line, value: isScalar(node) ? String(node.value) : '' };
    const entries = node.items.map(({ key, value }): [string, Node] => {
      if (!isScalar(key)) fail({ file, line }, 'a name that starts with { or [ needs quotes');
      return [String(key.value), convert(value, lineAt(key.range?.[0]))];
    });
    return { file, line, value: new Map(entries) };
  };
  return convert(document.contents, 1);
}
