// The names and types of fields and components, over all versions. Each has its newest type, or
// its last real one if it has been withdrawn.
import { createRequire } from 'node:module';
import { compareVersions } from './version.js';

interface ComponentInfo {
  readonly name: string;
  readonly type: string;
}

interface FieldInfo extends ComponentInfo {
  readonly repeats: boolean;
}

/**
 * A segment or a data type in data/dictionary.json, which scripts/generate-v2-dictionary.js writes.
 */
interface Entry {
  /** `type name`, joined by `|`. A `~` after the type marks a field that repeats. */
  readonly parts: string;
  /** How many parts there are from each version on. */
  readonly counts: Readonly<Record<string, number>>;
}

interface Definition {
  readonly parts: readonly FieldInfo[];
  readonly counts: readonly (readonly [string, number])[];
}

type Kind = 'segments' | 'types';

let entries: Record<Kind, Record<string, Entry>> | undefined;
const definitions = {
  segments: new Map<string, Definition>(),
  types: new Map<string, Definition>(),
};

function define(kind: Kind, name: string): Definition | undefined {
  const known = definitions[kind].get(name);
  if (known !== undefined) return known;
  entries ??= createRequire(import.meta.url)('./data/dictionary.json') as NonNullable<
    typeof entries
  >;
  const entry = Object.hasOwn(entries[kind], name) ? entries[kind][name] : undefined;
  if (entry === undefined) return undefined;
  const parts = entry.parts.split('|').map(readPart);
  const definition = { parts, counts: Object.entries(entry.counts) };
  definitions[kind].set(name, definition);
  return definition;
}

function readPart(part: string): FieldInfo {
  const space = part.indexOf(' ');
  const repeats = part[space - 1] === '~';
  return { name: part.slice(space + 1), type: part.slice(0, repeats ? space - 1 : space), repeats };
}

function countOf(definition: Definition | undefined, version?: string): number | undefined {
  if (version === undefined) return definition?.parts.length;
  return definition?.counts.findLast(([from]) => compareVersions(from, version) <= 0)?.[1];
}

/** The name and type of field n of a segment, and whether it repeats. */
export function fieldInfo(segmentId: string, n: number): FieldInfo | undefined {
  return define('segments', segmentId)?.parts[n - 1];
}

/** How many fields a segment has: in `version`, else at most. Undefined if there is no such segment. */
export function fieldCountOf(segmentId: string, version?: string): number | undefined {
  return countOf(define('segments', segmentId), version);
}

/** The name and type of component n of a data type. */
export function componentInfo(type: string, n: number): ComponentInfo | undefined {
  const part = define('types', type)?.parts[n - 1];
  return part && { name: part.name, type: part.type };
}

/** As `fieldCountOf`, for a data type. Undefined too for one with no components, such as ST. */
export function componentCountOf(type: string, version?: string): number | undefined {
  return countOf(define('types', type), version);
}
