// The one door between resources in memory and FHIR as it is sent and saved.
import { BridgeError, quote } from '../common/problem.js';
import { decodeDocument } from './encoding.js';
import { withIds, withoutIds } from './feed.js';
import { fromJson, splitJson, toJson } from './json.js';
import { type ModelName, modelOf } from './model.js';
import type { Resource } from './resource.js';
import { isResource, listOf } from './values.js';
import { fromXml } from './xml-reader.js';
import { toXml } from './xml-writer.js';

export type Format = 'json' | 'xml';

export interface ReadOptions {
  readonly depth?: number;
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
  return toJson(release === 'dstu1' ? withoutIds(resource) : resource, options);
}

/** Reads one resource or bundle, from JSON or XML. It is not validated. */
export function deserialize(
  input: string | Uint8Array,
  release: ModelName,
  options: ReadOptions = {},
): Resource {
  const resources = readResources(input, release, options);
  const [resource] = resources;
  if (resource !== undefined && resources.length === 1) return resource;
  throw new BridgeError(102, `expected one resource, but found ${resources.length}`);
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
  const decoded = typeof input === 'string' ? input : decodeDocument(input, options.charset);
  const text = decoded.replace(/^\ufeff/, '');
  const start = text.trimStart().slice(0, 20);
  if (start.startsWith('<')) {
    const read = (xml: string): Resource[] => [fromXml(xml, modelOf(release), options)];
    return readEach(splitXml(text), read);
  }
  if (start.startsWith('{') || start.startsWith('[')) {
    return readEach(splitJson(text), (json) => resourcesInJson(json, release, options));
  }
  const found = start === '' ? 'the input is empty' : `it starts with ${quote(start)}`;
  throw new BridgeError(102, `expected FHIR as JSON or XML, but ${found}`);
}

const COMMENT_CDATA_OR_DECLARATION = /<!--[^]*?(?:-->|$)|<!\[CDATA\[[^]*?(?:\]\]>|$)|(<\?xml\s)/g;

/** Cuts a text before each XML declaration. */
function splitXml(text: string): string[] {
  const starts = [0];
  for (const match of text.matchAll(COMMENT_CDATA_OR_DECLARATION)) {
    if (match[1] !== undefined) starts.push(match.index);
  }
  return starts.map((start, i) => text.slice(start, starts[i + 1]));
}

function resourcesInJson(json: string, release: ModelName, options: ReadOptions): Resource[] {
  return listOf(fromJson(json, options)).map((value) => {
    if (isResource(value)) return release === 'dstu1' ? withIds(value) : value;
    throw new BridgeError(101, 'not a FHIR resource: it has no "resourceType"', { line: 1 });
  });
}

/** Reads the pieces of a text, so that an error names its line in the whole. */
function readEach(pieces: readonly string[], read: (piece: string) => Resource[]): Resource[] {
  return pieces.flatMap((piece, i) => {
    const document = piece.trimStart();
    try {
      return document === '' ? [] : read(document);
    } catch (error) {
      if (!(error instanceof BridgeError) || error.location.line === undefined) throw error;
      const before = pieces.slice(0, i).join('') + piece.slice(0, piece.length - document.length);
      const line = error.location.line + (before.match(/\r\n?|\n/g)?.length ?? 0);
      throw new BridgeError(error.code, error.reason, { ...error.location, line });
    }
  });
}
