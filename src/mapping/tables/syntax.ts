/**
 * Parses the sources and paths of a table. Conditions are in conditions.ts.
 *
 *   source       = alternative { "|" alternative }         the first that gives a value
 *   alternative  = path { "=" path }                       twins: fields that hold the same value
 *                | path { "+" path }                       all of them
 *   path         = SEG [ "(" field "=" value ")" ] [ "-" field [ "." n [ "." n ] ] ]
 *                | TYPE [ "." n [ "." n ] ]                inside a table that reads that type
 *                | "$" name
 */
import { interned } from '../../common/interned.js';
import { quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import { componentInfo, fieldCountOf, fieldInfo } from '../../v2/dictionary.js';
import { VARIABLES, type Path, type Source } from '../plan.js';
import { fail, textOf, type Node, type Origin } from './node.js';

const PATH = /^([A-Z][A-Z0-9]{1,2})(?:\((\d+)=(\w+)\))?(?:-(\d+))?(?:\.(\d+))?(?:\.(\d+))?$/;

/** Parses a row's `from`. `reads` is the v2 type that the table takes apart, if any. */
export function parseSource(node: Node, reads: string | undefined): Source {
  return textOf(node, 'a source')
    .split('|')
    .map((alternative) => {
      const all = alternative.includes(' + ');
      const paths = alternative.split(all ? ' + ' : ' = ').map((text) => {
        const path = parsePath(text.trim(), node, reads);
        if (path.kind === 'segment')
          fail(node, `name a field of ${path.text}, as in ${path.text}-1`);
        return path;
      });
      return { paths, all };
    });
}

/** Parses a list of alternatives, such as `TQ1 | ORC-7`. */
export function parsePaths(node: Node, what: string, reads?: string): Path[] {
  return textOf(node, what)
    .split('|')
    .map((text) => parsePath(text.trim(), node, reads));
}

/** Parses a list of alternatives that must all be segments, such as `RXO | RXE`. */
export function parseSegments(node: Node): Path[] {
  return parsePaths(node, 'a segment').map((path) =>
    path.kind === 'segment' ? path : fail(node, `${path.text} is no segment, as RXE is`),
  );
}

/** Whether the text names a field of a segment, as against being a code. */
export function isFieldPath(text: string | undefined): text is string {
  const [, segment = '', , , field] = PATH.exec(text ?? '') ?? [];
  return field !== undefined && (segment.startsWith('Z') || fieldCountOf(segment) !== undefined);
}

/** The tables name the same few hundred paths over and over. */
const parsedPaths = new Map<string, Path>();

/** Parses one path, and checks it against the v2 dictionary. */
export function parsePath(text: string, at: Origin, reads: string | undefined): Path {
  const key = `${reads ?? ''} ${text}`;
  const path = parsedPaths.get(key) ?? newPath(text, at, reads);
  parsedPaths.set(key, path);
  return path;
}

function newPath(text: string, at: Origin, reads: string | undefined): Path {
  if (text.startsWith('$')) {
    const name = text.slice(1);
    if (!VARIABLES.some((each) => each === name)) {
      fail(at, `there is no variable ${text}${suggest(name, VARIABLES)}`);
    }
    return { ...BLANK, kind: 'variable', text, name: interned(name), index: indexOf(text) };
  }
  const [, name, filterField, filterValue = '', ...numbers] = PATH.exec(text) ?? [];
  if (name === undefined || numbers.some((number) => Number(number) === 0)) {
    const hint = `write it as ORC-16.2, counting from 1; for fixed text use { value: … }`;
    fail(at, `${quote(text)} is no v2 path: ${hint}`);
  }
  const [field = 0, component = 0, subcomponent = 0] = numbers.map((n) => Number(n ?? 0));
  const isPart = name === reads && field === 0;
  if (!isPart && field === 0 && component > 0) {
    fail(at, `${quote(text)} is a component of ${name}, which this table does not read`);
  }
  let type = isPart ? name : fieldType(name, field, at);
  for (const n of [component, subcomponent]) if (n > 0) type = partType(type, n, text, at);
  return {
    kind: isPart ? 'part' : field === 0 ? 'segment' : 'field',
    text,
    name: interned(name),
    field,
    component,
    subcomponent,
    filterField: Number(filterField ?? 0),
    filterValue: filterValue.toUpperCase(),
    type,
    composite: componentInfo(type, 2) !== undefined,
    index: indexOf(text),
    whole:
      !isPart && component > 0 ? parsePath(text.replace(/(\.\d+)+$/, ''), at, reads) : undefined,
  };
}

/** Every path has every property, in one order, which keeps the engine's inner loops fast. */
const BLANK: Path = {
  kind: 'variable',
  text: '',
  name: '',
  field: 0,
  component: 0,
  subcomponent: 0,
  filterField: 0,
  filterValue: '',
  type: 'ST',
  composite: false,
  index: 0,
  whole: undefined,
};

const indexes = new Map<string, number>();

function indexOf(text: string): number {
  if (!indexes.has(text)) indexes.set(text, indexes.size);
  return indexes.get(text) as number;
}

/** How many different paths have been parsed. Every `Path.index` is below it. */
export function pathCount(): number {
  return indexes.size;
}

/** The v2 type of a field; '' where the standard does not say, as in a Z segment or OBX-5. */
function fieldType(segment: string, field: number, at: Origin): string {
  if (segment.startsWith('Z')) return '';
  const count = fieldCountOf(segment);
  if (count === undefined) fail(at, `v2 has no segment ${segment}; a site's own start with Z`);
  if (field > count) fail(at, `${segment} has ${count} fields, so there is no ${segment}-${field}`);
  const type = field === 0 ? '' : (fieldInfo(segment, field)?.type ?? '');
  return type === 'VARIES' ? '' : type;
}

function partType(type: string, n: number, text: string, at: Origin): string {
  const info = componentInfo(type, n);
  if (info !== undefined) return info.type;
  if (type === '' || n === 1) return type;
  return fail(at, `${text}: the type ${type} has no component ${n}`);
}
