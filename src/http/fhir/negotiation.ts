/** Which of JSON and XML a client wants: https://hl7.org/fhir/R4/http.html#mime-type */
import { quote } from '../../common/problem.js';
import type { Format } from '../../fhir/format.js';
import { mediaTypeOf, traitsOf } from '../../fhir/releases.js';
import type { Release } from '../../fhir/resource.js';
import { HttpError } from '../error.js';

/** Every release's names are understood by every release. */
const MEDIA_TYPES = new Map<string, Format>([
  ['application/fhir+json', 'json'],
  ['application/json+fhir', 'json'],
  ['application/json', 'json'],
  ['text/json', 'json'],
  ['application/fhir+xml', 'xml'],
  ['application/xml+fhir', 'xml'],
  ['application/atom+xml', 'xml'],
  ['application/xml', 'xml'],
  ['text/xml', 'xml'],
]);
const WILDCARDS = ['*/*', 'application/*'];

/** Matches the Content-Type of a body in FHIR's JSON or XML. */
export const FHIR_MEDIA_TYPE =
  /^(?:application|text)\/(?:(?:fhir|atom)\+)?(?:json|xml)(?:\+fhir)?\s*(?:;|$)/i;

/** The format of a media type that has no parameters. Undefined if it is not one of FHIR's. */
export function formatOfMediaType(type: string): Format | undefined {
  return MEDIA_TYPES.get(type);
}

/** Whether an Accept header asks for FHIR by name. A browser's `application/xml` does not. */
export function namesFhirFormat(accept = ''): boolean {
  const ranges = accept.split(',').map(mediaRange);
  return ranges.some(
    ({ type, quality }) => quality > 0 && type.includes('fhir') && MEDIA_TYPES.has(type),
  );
}

/** The media type of a release's JSON or XML. */
export function mediaType(release: Release, format: Format, resourceType?: string): string {
  if (traitsOf(release).bundleForm === 'feed' && format === 'xml' && resourceType === 'Bundle') {
    return 'application/atom+xml';
  }
  return mediaTypeOf(release, format);
}

/**
 * The format of an answer, from `_format` or else from Accept.
 * @throws HttpError 406 when the client takes neither JSON nor XML.
 */
export function chooseFormat(parameter: string | null, accept: string | undefined): Format {
  if (parameter !== null) return formatNamed(parameter);
  if (accept === undefined || accept.trim() === '') return 'json';
  const ranges = accept
    .split(',')
    .map(mediaRange)
    .filter(({ quality }) => quality > 0)
    .sort((a, b) => b.quality - a.quality || Number(a.wildcard) - Number(b.wildcard));
  for (const { type, wildcard } of ranges) {
    const format = wildcard ? 'json' : MEDIA_TYPES.get(type);
    if (format !== undefined) return format;
  }
  throw new HttpError(406, 'not-supported', `Accept ${quote(accept)} allows neither JSON nor XML`);
}

function formatNamed(parameter: string): Format {
  // An unescaped + in a query reads as a space.
  const name = mediaRange(parameter).type.replace(' ', '+');
  const format = name === 'json' || name === 'xml' ? name : MEDIA_TYPES.get(name);
  if (format !== undefined) return format;
  throw new HttpError(406, 'not-supported', `_format ${quote(parameter)} is neither json nor xml`);
}

function mediaRange(text: string): { type: string; quality: number; wildcard: boolean } {
  const type = text.replace(/;.*/s, '').trim().toLowerCase();
  const quality = Number(/;\s*q=([\d.]+)/i.exec(text)?.[1] ?? 1);
  return { type, quality, wildcard: WILDCARDS.includes(type) };
}
