/**
 * Skips the parsing of the shipped YAML files, which would be half the time of a short run. The
 * build saves each file's tree under a digest of its text, so an edited file is parsed as usual.
 */
import { existsSync, readFileSync } from 'node:fs';
import { digest } from '../../common/digest.js';
import { isEntries, type Entries, type Node } from './node.js';
import { parseYaml } from './yaml.js';

/** A node's line, and its text, its items or its entries. */
type Tree = [number, string | Tree[] | { entries: [string, Tree][] }];
/** The trees of each file as JSON text, since a run reads only those of one release. */
type Saved = ReadonlyMap<string, string>;

/** The file in which the build saves the trees. */
export const SAVED_TREES = new URL('./parsed.txt', import.meta.url);
const KEY_LENGTH = 32;
let saved: Saved | undefined;

/** The tables of each document in a YAML file. */
export function tablesIn(text: string, file: string): Entries[] {
  const json = (saved ??= readSaved()).get(keyOf(text));
  if (json === undefined) return parseYaml(text, file);
  return (JSON.parse(json) as [string, Tree][][]).map((entries) => entriesFrom(entries, file));
}

/** What the build writes to `SAVED_TREES`, given the text of each file by its name. */
export function savedForm(texts: ReadonlyMap<string, string>): string {
  const lineOf = ([file, text]: [string, string]): string =>
    keyOf(text) + JSON.stringify(parseYaml(text, file).map(treesOf));
  return [...texts].map(lineOf).join('\n');
}

function keyOf(text: string): string {
  return digest(KEY_LENGTH, text);
}

function readSaved(): Saved {
  const lines = existsSync(SAVED_TREES) ? readFileSync(SAVED_TREES, 'utf8').split('\n') : [];
  return new Map(lines.map((line) => [line.slice(0, KEY_LENGTH), line.slice(KEY_LENGTH)]));
}

function treesOf(entries: Entries): [string, Tree][] {
  return [...entries].map(([name, node]) => [name, treeOf(node)]);
}

function treeOf({ line, value }: Node): Tree {
  if (typeof value === 'string') return [line, value];
  return [line, isEntries(value) ? { entries: treesOf(value) } : value.map(treeOf)];
}

function entriesFrom(entries: [string, Tree][], file: string): Entries {
  return new Map(entries.map((entry) => [entry[0], nodeFrom(entry[1], file)]));
}

function nodeFrom({ 0: line, 1: value }: Tree, file: string): Node {
  if (typeof value === 'string') return { file, line, value };
  if (!Array.isArray(value)) return { file, line, value: entriesFrom(value.entries, file) };
  return { file, line, value: value.map((item) => nodeFrom(item, file)) };
}
