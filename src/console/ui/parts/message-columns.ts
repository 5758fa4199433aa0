/** The columns that lists of messages share. */
import type { MessageView } from '../../routes/messages.js';
import { h, type Content } from '../dom.js';
import { senderName, sentence } from '../format.js';
import { href } from '../router.js';
import { problemText, time, twoLines } from './basics.js';
import { rowLink, type Column } from './table.js';

/**
 * A message's type and control id. That of a FHIR write is made up by the bridge, so is left out.
 */
export const MESSAGE_COLUMN: Column<MessageView> = {
  name: 'Message',
  kind: 'lead',
  cell: ({ id, type, door, controlId }) =>
    twoLines(rowLink(href(`messages/${id}`), type || 'Unreadable'), door !== 'fhir' && controlId),
};

/** The columns of flagged and refused messages. */
export const OPEN_MESSAGE_COLUMNS: Column<MessageView>[] = [
  MESSAGE_COLUMN,
  { name: 'Sender', cell: senderName, kind: 'name' },
  { name: 'Reason', cell: reasonOf, kind: 'prose' },
  { name: 'Received', cell: ({ receivedAt }) => time(receivedAt) },
];

function reasonOf({ id, problems: [problem], retryObjection }: MessageView): Content {
  return twoLines(
    problem && h('p.reason', problemText(problem)),
    problem?.kind === 'other-patient'
      ? h('a', { href: href(`messages/${id}`) }, 'Compare the patients')
      : retryObjection && sentence(retryObjection),
  );
}
