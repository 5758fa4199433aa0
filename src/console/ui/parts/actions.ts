/** The buttons that retry or dismiss a dead letter, or a flagged or refused message. */
import type { DeliveryView } from '../../routes/common.js';
import type { MessageView } from '../../routes/messages.js';
import { call } from '../api.js';
import { h, type Content } from '../dom.js';
import { errorText, sentence } from '../format.js';
import { href, reload } from '../router.js';
import { toneOf } from './basics.js';
import { confirmed, notify } from './dialogs.js';

export function deliveryActions({ id, destination }: DeliveryView): Content {
  const warning = `It will never reach ${destination}. Later changes to its orders will go on without it.`;
  return h(
    'div.actions',
    action('Retry', async () => {
      await call('POST deliveries/:id/retry', { id });
      notify('good', `Delivery ${id} is queued for ${destination} again.`);
    }),
    dismissal(() => call('POST deliveries/:id/dismiss', { id }), `Delivery ${id}`, warning),
  );
}

export function messageActions({ id, outcome, resolution, retryObjection }: MessageView): Content {
  if (resolution || (outcome !== 'flagged' && outcome !== 'refused')) return undefined;
  const retry = action('Retry', async () => {
    const again = await call('POST messages/:id/retry', { id });
    const link = h(
      'a',
      { href: href(`messages/${again.messageId}`) },
      `message ${again.messageId}`,
    );
    notify(
      toneOf(again.outcome),
      `Message ${id} was taken in afresh as `,
      link,
      `: ${again.outcome}.`,
    );
  });
  if (retryObjection) Object.assign(retry, { disabled: true, title: sentence(retryObjection) });
  const warning = 'It stays in the log as it is, and no longer asks for attention.';
  return h(
    'div.actions',
    retry,
    dismissal(() => call('POST messages/:id/dismiss', { id }), `Message ${id}`, warning),
  );
}

function dismissal(dismiss: () => Promise<unknown>, name: string, warning: string): HTMLElement {
  return action('Dismiss', async () => {
    if (!(await confirmed(`Dismiss ${name.toLowerCase()}?`, warning, 'Dismiss'))) return false;
    await dismiss();
    notify('good', `${name} is dismissed.`);
  });
}

/** The screen is drawn afresh afterwards, unless `act` gives false. */
function action(label: string, act: () => Promise<false | void>): HTMLButtonElement {
  let isUnderWay = false;
  async function onclick(): Promise<void> {
    if (isUnderWay) return;
    isUnderWay = true;
    const acted = await act().catch((error) => notify('bad', errorText(error)));
    isUnderWay = false;
    if (acted !== false) reload();
  }
  return h('button', { onclick }, label);
}
