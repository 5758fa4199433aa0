/** The buttons that retry or dismiss one delivery or one message. A reader sees none of them. */
import type { ActionResult } from '../../routes/attention.js';
import type { DeliveryView } from '../../routes/common.js';
import type { MessageView } from '../../routes/messages.js';
import { call } from '../api.js';
import { h, type Content } from '../dom.js';
import { errorText, sentence } from '../format.js';
import { permissions } from '../permissions.js';
import { href, reload } from '../router.js';
import { toneOf, type Tone } from './basics.js';
import { confirmed, notify } from './dialogs.js';

/** How the outcomes of actions are worded, where the outcome's own name would not do. */
const OUTCOME_WORDS: Partial<Record<string, string>> = {
  dead: 'refused again',
  waiting: 'not delivered yet',
  unchanged: 'left as it was',
};

export const outcomeWords = (outcome: string): string => OUTCOME_WORDS[outcome] ?? outcome;

export function outcomeTone(outcome: string): Tone {
  return outcome === 'waiting' || outcome === 'unchanged' ? 'warn' : toneOf(outcome);
}

/** Retry and Dismiss, for a dead letter or a delivery whose last attempt failed. */
export function deliveryActions({ id, destination, state, reason }: DeliveryView): Content {
  const isOpen = state === 'dead' || (state === 'waiting' && reason !== '');
  if (!isOpen || !permissions.mayAct) return undefined;
  const warning = `It will never reach ${destination}. Later changes to its orders will go on without it.`;
  return h(
    'div.actions',
    actionButton('Retry', async () => {
      const { outcome, reason } = await call('POST deliveries/:id/retry', { id });
      const text = `Delivery ${id} to ${destination}: ${outcomeWords(outcome)}.`;
      notify(outcomeTone(outcome), text, reason && ` ${sentence(reason)}`);
    }),
    dismissButton(() => call('POST deliveries/:id/dismiss', { id }), `Delivery ${id}`, warning),
  );
}

/** Retry and Dismiss, for a flagged or refused message that nobody has dealt with. */
export function messageActions({ id, outcome, resolution, retryObjection }: MessageView): Content {
  const isOpen = !resolution && (outcome === 'flagged' || outcome === 'refused');
  if (!isOpen || !permissions.mayAct) return undefined;
  const retry = actionButton('Retry', async () => {
    notifyOfRetry(await call('POST messages/:id/retry', { id }));
  });
  if (retryObjection) Object.assign(retry, { disabled: true, title: sentence(retryObjection) });
  const warning = 'It stays in the log as it is, and no longer asks for attention.';
  const dismiss = (): Promise<unknown> => call('POST messages/:id/dismiss', { id });
  return h('div.actions', retry, dismissButton(dismiss, `Message ${id}`, warning));
}

/** Says what became of a message that was taken in again. */
export function notifyOfRetry({ id, outcome, messageId, reason }: ActionResult): void {
  const link = h('a', { href: href(`messages/${messageId}`) }, `message ${messageId}`);
  const rest = [`: ${outcome}.`, reason && ` ${sentence(reason)}`];
  notify(toneOf(outcome), `Message ${id} was taken in again as `, link, rest);
}

function dismissButton(
  dismiss: () => Promise<unknown>,
  name: string,
  warning: string,
): HTMLElement {
  return actionButton('Dismiss', async () => {
    if (!(await confirmed(`Dismiss ${name.toLowerCase()}?`, warning, 'Dismiss'))) return false;
    await dismiss();
    notify('good', `${name} is dismissed.`);
  });
}

/** A button that is busy while `act` runs, and then reloads the screen unless `act` gives false. */
export function actionButton(label: string, act: () => Promise<false | void>): HTMLButtonElement {
  async function onclick(): Promise<void> {
    if (button.ariaBusy) return;
    button.ariaBusy = 'true';
    const acted = await act().catch((error) => notify('bad', errorText(error)));
    button.ariaBusy = null;
    if (acted !== false) reload();
  }
  const button = h('button', { onclick }, label);
  return button;
}
