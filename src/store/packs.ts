/**
 * A pack holds the JSON texts of several resources of one commit. It is one value to hand to
 * another thread, and texts that are much alike deflate far better together.
 */
import { fromJson } from '../fhir/json.js';
import type { IdentifiedResource } from '../fhir/resource.js';
import { compress, decompress } from './compression.js';
import { RESOURCES } from './dictionaries.js';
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

/** Packs a commit's resources. Those that were not packed ahead are left for the writer to compress. */
export function packWrites(writes: readonly ResourceWrite[]): PackedWrites {
  const loose = writes.filter(({ content }) => !(content instanceof PackedContent));
  const groups = [...inGroups(loose.map(({ content }) => content?.json ?? ''))];
  const packs: Pack[] = groups.map((texts) => texts.join(SEPARATOR));
  const places = groups.flatMap((texts, pack) => texts.map((_, place) => [pack, place] as const));
  const numbers = new Map<Pack, number>();
  let next = 0;
  const list = writes.map(({ type, id, version, content }): PackedWrite => {
    if (!(content instanceof PackedContent))
      return [type, id, version, ...(places[next++] ?? ([0, 0] as const))];
    const pack = numbers.get(content.pack) ?? packs.push(content.pack) - 1;
    numbers.set(content.pack, pack);
    return [type, id, version, pack, content.place];
  });
  return { packs, writes: JSON.stringify(list) };
}

const parsed = new WeakMap<PackedWrites, PackedWrite[]>();

/** The list of a commit's writes, parsed once. */
export function writesOf(packed: PackedWrites): readonly PackedWrite[] {
  const writes = parsed.get(packed) ?? (JSON.parse(packed.writes) as PackedWrite[]);
  parsed.set(packed, writes);
  return writes;
}
