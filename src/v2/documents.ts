/**
 * Finds the files that a message carries, such as a PDF report. The standard's form is one value of
 * type ED (chapter 2A): `source^type^subtype^encoding^data`. Senders also shift its components,
 * leave them empty, give it another type, or cut the data into pieces.
 */

/** One value, as its unescaped components. */
export interface Piece<Source> {
  readonly source: Source;
  readonly components: readonly string[];
  /** Pieces with different labels, such as OBX-3, are never parts of one file. */
  readonly label: string;
  /** The sender says that it is a file (type ED), or a further part of the one before (ZEF). */
  readonly declared?: 'file' | 'continuation';
}

/** A file, put together from one or more pieces. */
export interface CarriedFile<Source> {
  readonly sources: readonly Source[];
  readonly bytes: Buffer;
  /** What the sender called its type, the most specific first: `PDF`, then `AP`. */
  readonly statedTypes: readonly string[];
  /** The media type that its first bytes show. */
  readonly detectedType: string | undefined;
}

type Encoding = 'base64' | 'hex' | 'text';

interface Part {
  readonly data: string;
  readonly encoding: Encoding | undefined;
  readonly types: readonly string[];
}

/** The first bytes of the formats that reports come in, read as Latin-1. */
const SIGNATURES: readonly [RegExp, string][] = [
  [/^%PDF-/, 'application/pdf'],
  [/^\{\\rtf/, 'application/rtf'],
  [/^\x89PNG/, 'image/png'],
  [/^\xff\xd8\xff/, 'image/jpeg'],
  [/^GIF8[79]a/, 'image/gif'],
  [/^(?:II\*\0|MM\0\*)/, 'image/tiff'],
  [/^(?:\xef\xbb\xbf)?\s*<(?:!doctype html|html)/i, 'text/html'],
  [/^(?:\xef\xbb\xbf)?<\?xml/, 'application/xml'],
];
const ENCODINGS: Readonly<Record<string, Encoding>> = { BASE64: 'base64', HEX: 'hex' };
const MIME_HEADER = /^(?:content-[a-z-]+|mime-version):/i;
/** A value of another type is taken for a file only if it is too long to be a word. */
const SHORTEST_BARE_FILE = 20;

/** A quick look at a field as it was sent. False means that it cannot start a file. */
export function mayStartFile(field: string): boolean {
  if (field.length < SHORTEST_BARE_FILE && !field.includes('64')) return false;
  return /base64/i.test(field.slice(0, 200)) || typeShownBy(field, 'base64') !== undefined;
}

/** The files among consecutive values. A value that is no part of a readable file is in none. */
export function filesIn<Source>(pieces: readonly Piece<Source>[]): CarriedFile<Source>[] {
  const builders: FileBuilder<Source>[] = [];
  let open: FileBuilder<Source> | undefined;
  for (const piece of pieces) {
    const part = partOf(piece);
    if (open?.isContinuedBy(piece, part)) open.add(piece, part);
    else if (startsFile(piece, part)) builders.push((open = new FileBuilder(piece, part)));
    else open = undefined;
  }
  return builders.flatMap((builder) => builder.finish() ?? []);
}

function partOf({ components, declared }: Piece<unknown>): Part {
  const at = components.findIndex((each) => each.length < 9 && encodingNamed(each) !== undefined);
  if (at >= 0 && components.length > 1) {
    const types = components.slice(Math.max(0, at - 2), at).reverse();
    return { data: components[at + 1] ?? '', encoding: encodingNamed(components[at]), types };
  }
  if (components.length === 5 && declared !== undefined) {
    const [, type = '', subtype = '', , data = ''] = components;
    return { data, encoding: undefined, types: [subtype, type] };
  }
  const filled = components.filter((each) => each !== '');
  return { data: filled.join('^'), encoding: undefined, types: [] };
}

function encodingNamed(name = ''): Encoding | undefined {
  const key = name.trim().toUpperCase();
  return Object.hasOwn(ENCODINGS, key) ? ENCODINGS[key] : undefined;
}

function startsFile({ declared }: Piece<unknown>, { data, encoding, types }: Part): boolean {
  if (encoding === 'base64' || (declared && (encoding || types.length > 0))) return true;
  if (declared && (data === '' || MIME_HEADER.test(data))) return true;
  return data.length >= SHORTEST_BARE_FILE && typeShownBy(data, 'base64') !== undefined;
}

function typeShownBy(data: string, encoding: Encoding): string | undefined {
  const start = data.slice(0, 48);
  if (encoding === 'base64' && !/^[A-Za-z0-9+/=\r\n]{8}/.test(start)) return undefined;
  const text = encoding === 'text' ? start : Buffer.from(start, encoding).toString('latin1');
  return SIGNATURES.find(([signature]) => signature.test(text))?.[1];
}

class FileBuilder<Source> {
  readonly #sources: Source[] = [];
  readonly #chunks: string[] = [];
  readonly #label: string;
  #types: readonly string[];
  #encoding: Encoding | undefined;
  /** The pieces so far are the header lines of a MIME entity (RFC 2045), or nothing at all. */
  #isInHeader = true;
  #length = 0;

  constructor(piece: Piece<Source>, part: Part) {
    this.#label = piece.label;
    this.#types = part.types;
    this.#encoding = part.encoding;
    this.add(piece, part);
  }

  isContinuedBy({ label, declared }: Piece<Source>, { data, encoding, types }: Part): boolean {
    const [first] = this.#chunks;
    if (label !== this.#label && declared !== 'continuation') return false;
    if (first === undefined) return declared !== undefined && types.length === 0;
    if (this.#encoding === 'text' || MIME_HEADER.test(data)) return false;
    const own = this.#encoding ?? 'base64';
    if (typeShownBy(data, own) !== undefined || !/^[A-Za-z0-9+/=\r\n]*$/.test(data)) return false;
    if (declared === 'continuation') return true;
    if (this.#encoding === undefined && typeShownBy(first, own) === undefined) return false;
    if (encoding === undefined && types.length === 0) {
      // A word of a text that follows, such as "Signed", is made of base64's letters too.
      return declared !== undefined || !this.#chunks.at(-1)?.endsWith('=');
    }
    // With the same header again, it is a second file unless it cannot be one by itself.
    if (types.join() !== this.#types.join()) return false;
    return typeShownBy(first, own) !== undefined || this.#length % 4 !== 0;
  }

  add({ source }: Piece<Source>, { data }: Part): void {
    this.#sources.push(source);
    const body = this.#isInHeader ? this.#afterHeader(data) : data;
    if (body.trim() === '') return;
    this.#isInHeader = false;
    this.#chunks.push(body);
    this.#length += body.length;
  }

  finish(): CarriedFile<Source> | undefined {
    const [first] = this.#chunks;
    if (first === undefined) return undefined;
    const isUnannounced = typeShownBy(first, 'base64') !== undefined;
    const encoding = this.#encoding ?? (isUnannounced ? 'base64' : 'text');
    const bytes = decode(this.#chunks, encoding);
    if (bytes === undefined || bytes.length === 0) return undefined;
    const detectedType = typeShownBy(bytes.toString('latin1', 0, 48), 'text');
    return { sources: this.#sources, bytes, statedTypes: this.#types, detectedType };
  }

  /** Reads any MIME header lines. A multipart entity is a file with its header, and stays whole. */
  #afterHeader(data: string): string {
    if (/^content-type: *multipart\//im.test(data.slice(0, 500))) return data;
    let rest = data;
    while (MIME_HEADER.test(rest)) {
      const end = rest.search(/[\r\n]|$/);
      const [, name = '', value = ''] = /^([^:]*): *([^;]*)/.exec(rest.slice(0, end)) ?? [];
      if (/^content-type$/i.test(name)) this.#types = [value.trim().toLowerCase()];
      if (/^content-transfer-encoding$/i.test(name)) this.#encoding = encodingNamed(value);
      rest = rest.slice(end).trimStart();
    }
    return rest;
  }
}

function decode(chunks: readonly string[], encoding: Encoding): Buffer | undefined {
  if (encoding === 'text') return Buffer.from(chunks.join('\n'));
  const data = chunks.join('').replace(/\s+/g, '');
  if (encoding === 'hex') {
    return /[^0-9a-f]/i.test(data) || data.length % 2 === 1 ? undefined : Buffer.from(data, 'hex');
  }
  // A sender that encodes each piece by itself leaves padding in the middle.
  const runs = data.split(/=+/).filter((run) => run !== '');
  if (!runs.every(isBase64)) return undefined;
  return Buffer.concat(runs.map((run) => Buffer.from(run, 'base64')));
}

/**
 * Whether text with no padding and no white space is base64. The bits left over after the last
 * byte must be zero, since a placeholder such as "To be created" is made of the right letters too.
 */
export function isBase64(data: string): boolean {
  if (data === '' || /[^A-Za-z0-9+/]/.test(data)) return false;
  const tail = data.slice(data.length - (data.length % 4));
  return Buffer.from(tail, 'base64').toString('base64').replace(/=+$/, '') === tail;
}
