/**
 * Mends a log in which the fragments of a message were applied one by one, as 0.1.0 applied them.
 * The first fragment now stands for the whole message, and the later ones change nothing.
 */
import type { LoggedMessage } from '../store/store.js';
import { asBuffer } from '../v2/decode.js';
import { joinFragments, type Fragment } from '../v2/fragments.js';
import type { FileItem } from '../v2/file.js';
import type { ReplayOptions } from './options.js';

/** How many of its sender's messages, before and after a fragment, are searched for the others. */
const NEIGHBOURS = 100;

/** The bytes of the whole message that a logged fragment is part of, if the log has all of it. */
export async function wholeMessageOf(
  fragment: LoggedMessage,
  options: ReplayOptions,
): Promise<{ bytes: Fragment['bytes']; isFirst: boolean } | undefined> {
  const own = asBuffer(fragment.bytes);
  for await (const item of joinFragments(neighboursOf(fragment, options), options)) {
    if (item.number < fragment.id || item.bytes.length === item.size) continue;
    const at = asBuffer(item.bytes).indexOf(own);
    if (at !== -1) return { bytes: item.bytes, isFirst: at === 0 };
  }
  return undefined;
}

/** `number` is the id in the log, and `size` the length as it was logged. */
async function* neighboursOf(
  { id, application, facility, receivedAt }: LoggedMessage,
  { store }: ReplayOptions,
): AsyncGenerator<FileItem & { size: number }> {
  const filter = { application, facility, limit: NEIGHBOURS };
  const earlier = await store.log.list({ ...filter, before: receivedAt + 1 });
  const later = await store.log.list({ ...filter, afterId: id - 1, oldestFirst: true });
  const summaries = [...earlier.items.filter((each) => each.id < id).reverse(), ...later.items];
  for (const summary of summaries) {
    const logged = summary.outcome === 'duplicate' ? undefined : await store.message(summary.id);
    if (logged === undefined || logged.door === 'fhir') continue;
    const { bytes, charset } = logged;
    yield { number: logged.id, line: 1, bytes, charset: charset || undefined, size: bytes.length };
  }
}
