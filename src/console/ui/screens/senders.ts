/** The systems that have sent anything, the busiest first. */
import type { PartyName } from '../../routes/common.js';
import type { SenderView } from '../../routes/overview.js';
import { call } from '../api.js';
import { h, type Content } from '../dom.js';
import { duration, number, senderName } from '../format.js';
import { heading } from '../parts/basics.js';
import { empty } from '../parts/states.js';
import { pagedTable, rowLink, type Column } from '../parts/table.js';
import { href, type ScreenContext } from '../router.js';

export async function sendersScreen({ signal }: ScreenContext): Promise<Content> {
  const list = await pagedTable(
    senderColumns(Date.now()),
    (_cursor) => call('GET senders', { _cursor }, { signal }),
    empty('Nothing has arrived yet', undefined, 'senders'),
  );
  return [
    heading('Senders', 'Each application and facility that has sent a message, the busiest first.'),
    h('div.card', list),
  ];
}

/** The address of a sender's page. */
export function senderHref({ application, facility }: PartyName): string {
  return href('sender', { application, facility });
}

export function senderColumns(now: number): Column<SenderView>[] {
  return [
    {
      name: 'Sender',
      cell: (sender) => rowLink(senderHref(sender), senderName(sender)),
      kind: 'lead',
    },
    {
      name: 'Last heard',
      cell: ({ lastReceivedAt }) => `${duration(now - lastReceivedAt)} ago`,
      kind: 'figure',
    },
    { name: 'Messages', cell: ({ messages }) => number(messages), kind: 'figure' },
  ];
}
