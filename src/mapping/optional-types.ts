/** The families of messages that are read only for senders that want them. */
import type { MessageType, ReadOptions } from './mapper.js';

/** MDM. */
export const DOCUMENT_FAMILY = 'document';

/** Whether a message of this type is read. One that is not counts as not about orders. */
export function isWanted({ kind, family }: MessageType, options: ReadOptions): boolean {
  if (kind === 'adt') return options.adt === true;
  return family !== DOCUMENT_FAMILY || options.mdm === true;
}
