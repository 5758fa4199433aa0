/** Table files as a tree that remembers where each part was written. */
import { BridgeError, quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';

/** Where something is written in a file of tables. */
export interface Origin {
  readonly file: string;
  readonly line: number;
}

/** The `name: value` pairs of a YAML mapping, in order. */
export type Entries = ReadonlyMap<string, Node>;

/** A YAML value: a text, a list or a mapping. */
export interface Node extends Origin {
  readonly value: string | readonly Node[] | Entries;
}

/** Throws a BridgeError that names the file and line. */
export function fail(at: Origin, reason: string): never {
  throw new BridgeError(207, reason, { file: at.file, line: at.line });
}

/** Whether a node's value is a mapping. */
export function isEntries(value: Node['value']): value is Entries {
  return value instanceof Map;
}

/** The text of a node that must be a single value. `what` names it in the error. */
export function textOf(node: Node, what: string): string {
  return typeof node.value === 'string' ? node.value : fail(node, `${what} must be a single value`);
}

/** A list, or one value in place of a list of one. */
export function listOf(node: Node | undefined): readonly Node[] {
  if (node === undefined) return [];
  return typeof node.value === 'string' || isEntries(node.value) ? [node] : node.value;
}

/** The texts of a list, or of one value in place of a list. */
export function textsOf(node: Node | undefined, what: string): string[] {
  return listOf(node).map((item) => textOf(item, what));
}

/** The `name: value` pairs of a node. Where `known` is given, no other name is allowed. */
export function entriesOf(
  node: Node | undefined,
  what: string,
  known?: readonly string[],
): Entries {
  if (node === undefined || node.value === '') return new Map();
  if (!isEntries(node.value)) fail(node, `${what} must be a set of "name: value" pairs`);
  for (const [name, entry] of node.value) {
    if (known === undefined || known.includes(name)) continue;
    const hint = suggest(name, known) || `; it takes ${known.join(', ')}`;
    fail(entry, `${what} has no setting ${quote(name)}${hint}`);
  }
  return node.value;
}

/** The text of a node, which must be one of those that are `known`. */
export function oneOf<T extends string>(node: Node, what: string, known: readonly T[]): T {
  const text = textOf(node, what);
  const found = known.find((each) => each === text);
  return found ?? fail(node, `${what} is ${known.join(' or ')}, not ${quote(text)}`);
}

/** A setting that is yes or no. One that is absent is no. */
export function flagOf(node: Node | undefined, what: string): boolean {
  if (node === undefined) return false;
  const value = textOf(node, what).toLowerCase();
  return ['yes', 'true'].includes(oneOf({ ...node, value }, what, FLAGS));
}

const FLAGS = ['yes', 'no', 'true', 'false'];
