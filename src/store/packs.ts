/**
 * A pack holds the JSON texts of several resources of one commit. It is one value to hand to
 * another thread, and texts that are much alike deflate far better together.
 */
import { fromJson } from '../fhir/json.js';
import type { IdentifiedResource, Release } from '../fhir/resource.js';
import { indexResource } from '../fhir/search/terms.js';
import { compress, decompress, LONGEST_DEFLATED, plainValue } from './compression.js';
import { RESOURCES } from './dictionaries.js';
import type { IndexedText } from './sql/resource-rows.js';
import type { Content, ResourceWrite } from './store.js';

/** No JSON text holds this character. */
const SEPARATOR = '\0';
/** In characters. Reading one resource inflates its whole pack, so a longer text gets its own. */
const PACK_SIZE = 64 * 1024;

/** Texts joined by the separator; as bytes once they are compressed. A deletion's text is empty. */
export type Pack = string | Uint8Array;

/** A version to write, whose text is number `place` in pack number `pack` of its commit. */
export type PackedWrite = [type: string, id: string, version: number, pack: number, place: number];

/** The resources of one commit, as a few values. */
export interface PackedWrites {
  readonly packs: readonly Pack[];
  /** The JSON of a list of `PackedWrite`. */
  readonly writes: string;
  /** By pack: what its one long text is found by, so that the writer need not read it. */
  readonly documents?: ReadonlyMap<number, IndexedText>;
}

/** The bytes in a buffer of their own. Posting a view to a thread would copy all that is behind it. */
export function ownBuffer(bytes: Uint8Array): Uint8Array {
  return bytes.byteLength === bytes.buffer.byteLength ? bytes : new Uint8Array(bytes);
}

/** A pack as it is stored. */
export function compressPack(pack: Pack): Uint8Array {
  return typeof pack === 'string' ? compress(pack, RESOURCES) : pack;
}

/** The texts in a pack. */
export function unpack(pack: Pack): string[] {
  return (typeof pack === 'string' ? pack : decompress(pack, RESOURCES).toString()).split(
    SEPARATOR,
  );
}

/** A content that holds only its text, and parses it when the resource is asked for. */
export abstract class TextualContent implements Content {
  abstract readonly json: string;
  #resource?: IdentifiedResource;

  get resource(): IdentifiedResource {
    return (this.#resource ??= fromJson(this.json) as IdentifiedResource);
  }
}

/** Contents are mostly read in the order in which they were packed, so one pack is kept open. */
let lastOpened: { readonly pack: Pack; readonly texts: string[] } | undefined;

class PackedContent extends TextualContent {
  constructor(
    readonly pack: Uint8Array,
    readonly place: number,
  ) {
    super();
  }

  get json(): string {
    const { pack, place } = this;
    if (lastOpened?.pack !== pack) lastOpened = { pack, texts: unpack(pack) };
    return lastOpened.texts[place] ?? '';
  }
}

/** Groups texts, in order, into packs' worth. */
function* inGroups(texts: readonly string[]): Generator<string[]> {
  let [group, size]: [string[], number] = [[], 0];
  for (const text of texts) {
    if (size > 0 && size + text.length > PACK_SIZE) {
      yield group;
      [group, size] = [[], 0];
    }
    group.push(text);
    size += text.length;
  }
  if (group.length > 0) yield group;
}

/** The same contents, compressed. A large message is held this way until it is committed. */
export function packAhead(contents: readonly Content[]): Content[] {
  return [...inGroups(contents.map(({ json }) => json))].flatMap((texts) => {
    const pack = ownBuffer(compressPack(texts.join(SEPARATOR)));
    return texts.map((_, place) => new PackedContent(pack, place));
  });
}

/** A list with more items has too many terms to index between two messages. */
const MOST_ITEMS = 1000;

/** Whether a text is long for the sake of a few strings, as that of an attachment is. */
function isDocument(content: Content): boolean {
  if (content.json.length <= LONGEST_DEFLATED) return false;
  return Object.values(content.resource).every(
    (value) => !Array.isArray(value) || value.length <= MOST_ITEMS,
  );
}

/** Packs a commit's resources. Those that were not packed ahead are left for the writer to compress. */
export function packWrites(writes: readonly ResourceWrite[], release: Release): PackedWrites {
  const packs: (Pack | string[])[] = [];
  const numbers = new Map<Pack, number>();
  let documents: Map<number, IndexedText> | undefined;
  /** The pack that takes the next short text. */
  let open: { readonly number: number; readonly texts: string[]; size: number } | undefined;

  const list = writes.map(({ type, id, version, content }): PackedWrite => {
    if (content instanceof PackedContent) {
      const pack = numbers.get(content.pack) ?? packs.push(content.pack) - 1;
      numbers.set(content.pack, pack);
      return [type, id, version, pack, content.place];
    }
    const text = content?.json ?? '';
    if (content !== undefined && isDocument(content)) {
      const pack = packs.push(plainValue([text])) - 1;
      (documents ??= new Map()).set(pack, {
        size: text.length,
        ...indexResource(release, content.resource),
      });
      return [type, id, version, pack, 0];
    }
    if (open === undefined || (open.size > 0 && open.size + text.length > PACK_SIZE)) {
      open = { number: packs.length, texts: [], size: 0 };
      packs.push(open.texts);
    }
    open.size += text.length;
    return [type, id, version, open.number, open.texts.push(text) - 1];
  });
  return {
    packs: packs.map((pack) => (Array.isArray(pack) ? pack.join(SEPARATOR) : pack)),
    writes: JSON.stringify(list),
    documents,
  };
}

const parsed = new WeakMap<PackedWrites, PackedWrite[]>();

/** The list of a commit's writes, parsed once. */
export function writesOf(packed: PackedWrites): readonly PackedWrite[] {
  const writes = parsed.get(packed) ?? (JSON.parse(packed.writes) as PackedWrite[]);
  parsed.set(packed, writes);
  return writes;
}
