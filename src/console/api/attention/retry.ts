/** Takes a flagged or refused message through the intake again. */
import { mayBeCutShort } from '../../../inbound/v2/cut-short.js';
import { isWaitingFragment } from '../../../inbound/v2/fragments.js';
import { retryOrigin } from '../../../inbound/v2/held-results.js';
import type { Receipt } from '../../../pipeline/receipt.js';
import { Unavailable } from '../../../store/errors.js';
import type { LoggedMessage, MessageSummary } from '../../../store/store.js';
import type { ConsoleContext } from '../context.js';

/** Why a message cannot be retried, if it cannot. */
export function retryObjection(
  message: Pick<MessageSummary, 'door' | 'outcome' | 'problems'>,
): string | undefined {
  const { door, outcome } = message;
  if (door === 'fhir') return 'it came through the FHIR API, so its client must send it again';
  if (isWaitingFragment(message)) return 'it is a fragment, so its sender must send the rest';
  if (outcome === 'refused' && mayBeCutShort(message)) {
    return 'the log may hold only its start, so its sender must send it again';
  }
  return undefined;
}

/**
 * Retries a message, which makes a new one in the log. Two operators at once make only one.
 * @throws Unavailable
 */
export async function retryMessage(
  { store, intake }: ConsoleContext,
  message: LoggedMessage,
  samePatient = false,
): Promise<Receipt> {
  const { id, bytes } = message;
  const receipt = await intake.receive(bytes, { ...retryOrigin(message), samePatient });
  if (receipt.unavailable) throw new Unavailable(207, `the store could not take message ${id}`);
  await store.log.resolve(id, 'retried');
  return receipt;
}
