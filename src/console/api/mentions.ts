/** Searches the text of flagged and refused messages. They make no order for a search to find. */
import type { MessageSummary, Store } from '../../store/store.js';
import type { Mentions } from '../routes/messages.js';
import { messageView, plainText } from './views.js';

// No index has the text of messages, so these bound the work.
const MESSAGES_READ = 200;
const MOST_BYTES = 2 ** 20;
const BYTES_SEARCHED = 2 ** 15;
const READ_AT_A_TIME = 20;
const MOST_WORDS = 10;
const MOST_FOUND = 5;

/**
 * The newest open flagged and refused messages that have every word of `text`, and their log
 * records.
 */
export async function openMessagesMentioning(
  store: Store,
  text: string,
): Promise<[Mentions, MessageSummary[]]> {
  const wanted = text.split(/[\s,^]+/, MOST_WORDS).flatMap((word) => soughtFor(word) || []);
  if (wanted.length === 0) return [{ items: [], isPartial: false }, []];
  const mentions = async ({ id, size, charset }: MessageSummary): Promise<boolean> => {
    const message = size <= MOST_BYTES ? await store.message(id) : undefined;
    const words = message
      ? wordsOf(plainText(message.bytes.subarray(0, BYTES_SEARCHED), charset || undefined))
      : '';
    return wanted.every((word) => words.includes(word));
  };

  const { items, next } = await store.log.list({ unresolved: true, limit: MESSAGES_READ });
  const found: MessageSummary[] = [];
  for (let at = 0; at < items.length && found.length <= MOST_FOUND; at += READ_AT_A_TIME) {
    const some = items.slice(at, at + READ_AT_A_TIME);
    const matches = await Promise.all(some.map(mentions));
    found.push(...some.filter((_, index) => matches[index]));
  }
  const shown = found.slice(0, MOST_FOUND);
  const isCut = items.some(({ size }) => size > BYTES_SEARCHED);
  const isPartial = next !== undefined || found.length > shown.length || isCut;
  return [{ items: shown.map((message) => messageView(message, 1)), isPartial }, shown];
}

/**
 * The text to look for. As in a search of orders, a name may be a prefix and a number must be
 * whole.
 */
function soughtFor(word: string): string {
  return /\d/.test(word) ? wordsOf(word) : wordsOf(word).trimEnd();
}

/** A text without case, accents or apostrophes, and with a space on each side of each word. */
function wordsOf(text: string): string {
  const plain = text
    .normalize('NFD')
    .replace(/[\p{M}'’]/gu, '')
    .toLowerCase();
  return ` ${plain} `.replace(/[^\p{L}\p{N}]+/gu, ' ');
}
