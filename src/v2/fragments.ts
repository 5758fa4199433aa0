/** Puts the fragments of a message side by side, in the form that `parse` reads as one message. */
import { DEFAULT_LIMITS } from '../common/limits.js';
import { BridgeError } from '../common/problem.js';
import { fragmentIdentity, fragmentLinks } from './continuation.js';
import { asBuffer } from './decode.js';
import type { FileItem } from './file-items.js';
import type { Message } from './message.js';
import { isNarrowPipes, parse, type ParseOptions } from './parse.js';

/** The bytes of one fragment, and the character set that they were read in. */
export type Fragment = Pick<FileItem, 'bytes' | 'charset'>;

const CR = Buffer.from('\r');
/** How many unfinished messages a file may have open at once. */
const MAX_UNFINISHED = 1000;

/** The fragments one after another, as they came. v2.xml and UTF-16 become UTF-8 with pipes. */
export function concatenate(fragments: readonly Fragment[]): Buffer {
  const parts = fragments.map(({ bytes, charset }) =>
    isNarrowPipes(bytes) ? bytes : Buffer.from(parse(bytes, { charset }).toString()),
  );
  const endsLine = (part: Uint8Array): boolean => part.at(-1) === 0x0d || part.at(-1) === 0x0a;
  return Buffer.concat(parts.flatMap((part) => (endsLine(part) ? [part] : [part, CR])));
}

/**
 * The messages of one or more files, with each fragmented message as one item in the place of its
 * last fragment. Other messages may come between fragments. A fragment that nothing completes is
 * given out late, for `requireWhole` to refuse.
 */
export async function* joinFragments<Item extends FileItem>(
  items: AsyncIterable<Item>,
  { limits }: ParseOptions,
): AsyncGenerator<Item> {
  const maxBytes = limits?.messageBytes ?? DEFAULT_LIMITS.messageBytes;
  const unfinished = new Map<string, Item[]>();
  let heldBytes = 0;
  const take = (key: string | undefined): Item[] => {
    const chain = unfinished.get(key ?? '') ?? [];
    unfinished.delete(key ?? '');
    for (const { bytes } of chain) heldBytes -= bytes.length;
    return chain;
  };

  for await (const item of items) {
    const mayBeFragment = unfinished.size > 0 || asBuffer(item.bytes).includes('DSC', -4096);
    const keys = mayBeFragment ? keysOf(item, limits) : {};
    const chain = [...take(keys.previous), item];
    const rival = take(keys.next);
    if (keys.next === undefined || (rival.length > 0 && !isResend(chain, rival))) {
      // If two open messages share a pointer, a continuation could belong to either.
      yield* [rival, chain].flatMap(asOneItem);
      continue;
    }
    unfinished.set(keys.next, chain);
    for (const { bytes } of chain) heldBytes += bytes.length;
    for (const oldest of unfinished.keys()) {
      if (heldBytes <= maxBytes && unfinished.size <= MAX_UNFINISHED) break;
      yield* asOneItem(take(oldest));
    }
  }
  yield* [...unfinished.values()].flatMap(asOneItem);
}

function keysOf(
  { bytes, charset, error }: FileItem,
  limits: ParseOptions['limits'],
): { previous?: string; next?: string } {
  let message: Message;
  try {
    if (error) return {};
    message = parse(bytes, { charset, limits });
  } catch (fault) {
    if (fault instanceof BridgeError) return {};
    throw fault;
  }
  const key = (pointer: string | undefined): string | undefined =>
    pointer && JSON.stringify(fragmentIdentity(message, pointer));
  const { previous, next } = fragmentLinks(message) ?? {};
  return { previous: key(previous), next: key(next) };
}

function isResend(chain: readonly Fragment[], earlier: readonly Fragment[]): boolean {
  return concatenate(chain).equals(concatenate(earlier));
}

function asOneItem<Item extends FileItem>(chain: readonly Item[]): Item[] {
  const last = chain.at(-1);
  if (last === undefined) return [];
  return [chain.length === 1 ? last : { ...last, bytes: concatenate(chain) }];
}
