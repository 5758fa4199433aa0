/** Retries or dismisses many items, a batch at a time, in a dialog that shows the progress. */
import type { ActionResult, AttentionKind } from '../../routes/attention.js';
import { call } from '../api.js';
import { fill, h, type Content } from '../dom.js';
import { errorText, number } from '../format.js';
import { reload } from '../router.js';
import { outcomeTone, outcomeWords } from './actions.js';
import { badge } from './basics.js';
import { showDialog } from './dialogs.js';

const BATCH = 25;

interface BulkAction {
  readonly kind: AttentionKind;
  readonly action: 'retry' | 'dismiss';
  /** In the order in which they are to be acted on. */
  readonly ids: readonly number[];
  readonly title: string;
}

/** Closing the dialog, or the tab, stops the work after the batch that is under way. */
export async function runBulkAction({ kind, action, ids, title }: BulkAction): Promise<void> {
  const body = h('div.stack', { role: 'status' });
  const dialog = showDialog(title, body);
  const button = fill(dialog.querySelector('button') as HTMLButtonElement, 'Stop');
  const outcomes = new Map<string, { count: number; example?: string }>();
  let done = 0;

  function show(error?: unknown): void {
    fill(
      body,
      h('progress', { max: ids.length, value: done }),
      h('p', `${number(done)} of ${number(ids.length)} done`),
      Array.from(outcomes, ([outcome, { count, example }]) => outcomeLine(outcome, count, example)),
      error !== undefined && h('p.banner.bad', `Stopped. ${errorText(error)}`),
    );
  }
  function record({ outcome, reason }: ActionResult): void {
    const { count = 0, example = reason } = outcomes.get(outcome) ?? {};
    outcomes.set(outcome, { count: count + 1, example });
    done++;
  }

  show();
  try {
    while (done < ids.length && dialog.open) {
      const batch = ids.slice(done, done + BATCH).join();
      (await call(`POST attention/:kind/${action}`, { kind, ids: batch })).forEach(record);
      show();
    }
  } catch (error) {
    show(error);
  }
  fill(button, 'Close');
  reload();
}

function outcomeLine(outcome: string, count: number, example: string | undefined): Content {
  return h(
    'div.outcome',
    badge(`${number(count)} ${outcomeWords(outcome)}`, outcomeTone(outcome)),
    example && h('p.minor.reason', count > 1 && 'For example: ', example),
  );
}
