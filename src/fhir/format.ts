// Converts between resources in memory and FHIR as it is sent and saved, in JSON or XML.
import { BridgeError, quote } from '../common/problem.js';
import { decodeDocument } from './encoding.js';
import { withIds, withoutIds } from './feed.js';
import { fromJson, splitJson, toJson } from './json.js';
import { lineAt } from './line-numbers.js';
import { type ModelName, modelOf } from './model.js';
import type { ParseLimits } from './parse-limits.js';
import { traitsOf } from './releases.js';
import type { Resource } from './resource.js';
import { isResource, listOf } from './values.js';
import { fromXml } from './xml-reader.js';
import { toXml } from './xml-writer.js';

/** FHIR's two wire formats. */
export type Format = 'json' | 'xml';

/** The options for reading FHIR. */
export interface ReadOptions extends ParseLimits {
  /** What a Content-Type says. A byte-order mark outranks it. */
  readonly charset?: string;
}

/** A resource or bundle as text, with no line break at its end. */
export function serialize(
  resource: Resource,
  release: ModelName,
  format: Format,
  options: { pretty?: boolean } = {},
): string {
  if (format === 'xml') return toXml(resource, modelOf(release), options);
  return toJson(traitsOf(release).hasMeta ? resource : withoutIds(resource), options);
}

/** Reads one resource or bundle, from JSON or XML. It is not validated. */
export function deserialize(
  input: string | Uint8Array,
  release: ModelName,
  options: ReadOptions = {},
): Resource {
  // No more than two are read, however many the input holds.
  const [resource, second] = eachResource(input, release, options);
  if (resource !== undefined && second === undefined) return resource;
  throw new BridgeError(102, `expected one resource, but found ${second ? '2 or more' : 'none'}`);
}

/**
 * Reads all the resources of a file: JSON, a JSON array, NDJSON, or JSON or XML documents one after
 * another. A bundle is one resource.
 */
export function readResources(
  input: string | Uint8Array,
  release: ModelName,
  options: ReadOptions = {},
): Resource[] {
  return [...eachResource(input, release, options)];
}

function eachResource(
  input: string | Uint8Array,
  release: ModelName,
  options: ReadOptions,
): Generator<Resource> {
  const decoded = typeof input === 'string' ? input : decodeDocument(input, options.charset);
  const text = decoded.replace(/^\ufeff/, '');
  const start = text.trimStart().slice(0, 20);
  if (start.startsWith('<')) {
    const read = (xml: string): Resource[] => [fromXml(xml, modelOf(release), options)];
    return readEach(text, splitXml(text), read);
  }
  if (start.startsWith('{') || start.startsWith('[')) {
    return readEach(text, splitJson(text), (json) => resourcesInJson(json, release, options));
  }
  const found = start === '' ? 'the input is empty' : `it starts with ${quote(start)}`;
  throw new BridgeError(102, `expected FHIR as JSON or XML, but ${found}`);
}

const COMMENT_CDATA_OR_DECLARATION = /<!--[^]*?(?:-->|$)|<!\[CDATA\[[^]*?(?:\]\]>|$)|(<\?xml\s)/g;

/** Cuts a text before each XML declaration. */
function* splitXml(text: string): Generator<string> {
  let start = 0;
  for (const match of text.matchAll(COMMENT_CDATA_OR_DECLARATION)) {
    if (match[1] === undefined) continue;
    yield text.slice(start, match.index);
    start = match.index;
  }
  yield text.slice(start);
}

function resourcesInJson(json: string, release: ModelName, options: ReadOptions): Resource[] {
  return listOf(fromJson(json, options)).map((value) => {
    if (isResource(value)) return traitsOf(release).hasMeta ? value : withIds(value);
    throw new BridgeError(101, 'not a FHIR resource: it has no "resourceType"', { line: 1 });
  });
}

/** Reads the consecutive pieces of a text, so that an error names its line in the whole. */
function* readEach(
  text: string,
  pieces: Iterable<string>,
  read: (piece: string) => Resource[],
): Generator<Resource> {
  let end = 0;
  for (const piece of pieces) {
    end += piece.length;
    const document = piece.trimStart();
    try {
      if (document !== '') yield* read(document);
    } catch (error) {
      if (!(error instanceof BridgeError) || error.location.line === undefined) throw error;
      const line = error.location.line + lineAt(text, end - document.length).line - 1;
      throw new BridgeError(error.code, error.reason, { ...error.location, line });
    }
  }
}
