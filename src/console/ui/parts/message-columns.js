import { h } from '../dom.js';
import { senderName, sentence } from '../format.js';
import { href } from '../router.js';
import { problemText, time, twoLines } from './basics.js';
import { rowLink } from './table.js';

/** A FHIR write's control id is the bridge's own, and tells nobody anything. */
export const MESSAGE_COLUMN = {
  name: 'Message',
  kind: 'lead',
  cell: ({ id, type, door, controlId }) =>
    twoLines(rowLink(href(`messages/${id}`), type || 'Unreadable'), door !== 'fhir' && controlId),
};

/** For a flagged or refused message. */
export const OPEN_MESSAGE_COLUMNS = [
  MESSAGE_COLUMN,
  { name: 'Sender', cell: senderName, kind: 'name' },
  { name: 'Reason', cell: reasonOf, kind: 'prose' },
  { name: 'Received', cell: ({ receivedAt }) => time(receivedAt) },
];

function reasonOf({ problems: [problem], retryObjection }) {
  return twoLines(
    problem && h('p.reason', problemText(problem)),
    retryObjection && sentence(retryObjection),
  );
}
