/**
 * The texts of a commit's resources travel, and are stored, a few together in a pack. That is one
 * string to hand to another thread, and results that are much alike deflate to a tenth.
 */
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { fromJson } from '../fhir/json.js';
import type { IdentifiedResource, Release } from '../fhir/resource.js';
import { indexResource, type Indexed } from '../fhir/search/terms.js';
import type { Content, ResourceWrite } from './store.js';

/** No JSON text holds it. */
const BETWEEN = '\0';
/** In characters. To read one resource is to read its pack, so a longer text has one to itself. */
const PACK_SIZE = 64 * 1024;
/** Less would save too little to pay for the reading, and more would hold up other commits. */
const DEFLATED = { from: 4 * 1024, to: 256 * 1024 };
/** Setting up the default window would take longer than the work. */
const QUICKLY = { level: 1, windowBits: 12, memLevel: 5, chunkSize: 4000 };

export interface Pack {
  /** As bytes if they are deflated already. The text of a deletion is empty. */
  readonly texts: string | Uint8Array;
  /** JSON: what each text is found by, and null for a deletion. */
  readonly index: string;
}

export type PackedWrite = [type: string, id: string, version: number, pack: number, place: number];

/** The resources of one commit, as a few strings. */
export interface PackedWrites {
  readonly packs: readonly Pack[];
  /** JSON: a list of `PackedWrite`. */
  readonly writes: string;
}

/** Passing a view to another thread would copy all of the buffer behind it. */
export function tight(bytes: Uint8Array): Uint8Array {
  return bytes.byteLength === bytes.buffer.byteLength ? bytes : new Uint8Array(bytes);
}

/** Leaves them as they are where deflating does not pay. */
export function deflated(texts: Pack['texts']): Pack['texts'] {
  const pays =
    typeof texts === 'string' && texts.length >= DEFLATED.from && texts.length <= DEFLATED.to;
  return pays ? tight(deflateRawSync(texts, QUICKLY)) : texts;
}

export function unpack(texts: Pack['texts'], isDeflated = typeof texts !== 'string'): string[] {
  return (isDeflated ? inflateRawSync(texts) : texts).toString().split(BETWEEN);
}

export function indexOf({ index }: Pack): (Indexed | null)[] {
  return JSON.parse(index) as (Indexed | null)[];
}

/** A content of which only the text is held, until more is asked for. */
export abstract class TextualContent implements Content {
  abstract readonly json: string;
  #resource?: IdentifiedResource;

  get resource(): IdentifiedResource {
    return (this.#resource ??= fromJson(this.json) as IdentifiedResource);
  }
}

/** Contents are mostly read in the order in which they were packed. */
let lastOpened: { readonly pack: Pack; readonly texts: string[] } | undefined;

class PackedContent extends TextualContent {
  constructor(
    readonly pack: Pack,
    readonly place: number,
  ) {
    super();
  }

  get json(): string {
    const { pack, place } = this;
    if (lastOpened?.pack !== pack) lastOpened = { pack, texts: unpack(pack.texts) };
    return lastOpened.texts[place] ?? '';
  }
}

function* inPacks(contents: readonly (Content | undefined)[]): Generator<(Content | undefined)[]> {
  let [some, size]: [(Content | undefined)[], number] = [[], 0];
  for (const content of contents) {
    const length = content?.json.length ?? 0;
    if (size > 0 && size + length > PACK_SIZE) {
      yield some;
      [some, size] = [[], 0];
    }
    some.push(content);
    size += length;
  }
  if (some.length > 0) yield some;
}

function pack(
  release: Release,
  contents: readonly (Content | undefined)[],
  finish: (texts: string) => Pack['texts'],
): PackedContent[] {
  const packed: PackedContent[] = [];
  for (const some of inPacks(contents)) {
    const texts = finish(some.map((content) => content?.json ?? '').join(BETWEEN));
    const indexed = some.map((content) => content && indexResource(release, content.resource));
    const made = { texts, index: JSON.stringify(indexed) };
    some.forEach((_, place) => packed.push(new PackedContent(made, place)));
  }
  return packed;
}

/**
 * The same contents in a fraction of the memory, and with no work left to do when they are
 * committed to a store of this release. It is for a large message, a few at a time.
 */
export function packAhead(release: Release, contents: readonly Content[]): Content[] {
  return pack(release, contents, deflated);
}

/** What was not packed ahead is left for the writer to deflate, since it has more time. */
export function packWrites(release: Release, writes: readonly ResourceWrite[]): PackedWrites {
  const loose = writes
    .map(({ content }) => content)
    .filter((each) => !(each instanceof PackedContent));
  const packedNow = pack(release, loose, (texts) => texts).reverse();
  const numbers = new Map<Pack, number>();
  const list = writes.map(({ type, id, version, content }): PackedWrite => {
    const { pack, place } =
      content instanceof PackedContent ? content : (packedNow.pop() as PackedContent);
    const number = numbers.get(pack) ?? numbers.size;
    numbers.set(pack, number);
    return [type, id, version, number, place];
  });
  return { packs: [...numbers.keys()], writes: JSON.stringify(list) };
}
