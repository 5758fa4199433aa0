/** All that the log has of one message, and what today's tables make of it. */
import type { LoggedMessage } from '../../store/store.js';
import type { FileContent } from '../routes/common.js';
import type { Inspection } from '../routes/inspection.js';
import type { MessageDetail } from '../routes/messages.js';
import { comparePatients } from './attention/patient-comparison.js';
import type { ConsoleContext } from './context.js';
import { deliveriesOf, verdictsOf } from './effects.js';
import { inspect } from './inspection/inspect.js';
import { originOf } from './logged.js';
import { versionsBy } from './records/versions.js';
import { messageView, orderLinks, readableText, replyView } from './views.js';

/** What a message's page shows. `part` chooses which segments of a long one, from 1. */
export async function messageDetail(
  context: ConsoleContext,
  message: LoggedMessage,
  part: number,
): Promise<MessageDetail> {
  const { store } = context;
  const [orders, versions, deliveries, patientComparisons] = await Promise.all([
    orderLinks(store, message.orderIds),
    versionsBy(context, message.id),
    deliveriesOf(store, message),
    comparePatients(context, message),
  ]);
  return {
    message: messageView(message),
    replies: message.replies.map(replyView),
    ...orders,
    ...versions,
    ...deliveries,
    verdicts: verdictsOf(message),
    patientComparisons,
    inspection: inspectLogged(context, message, part),
  };
}

/** A message's bytes as they were logged. A refused FHIR write may be anything. */
export function messageFile({ id, door, outcome, bytes }: LoggedMessage): FileContent {
  const extension = door !== 'fhir' ? 'hl7' : outcome === 'refused' ? 'txt' : 'json';
  return { name: `message-${id}.${extension}`, base64: Buffer.from(bytes).toString('base64') };
}

function inspectLogged(context: ConsoleContext, message: LoggedMessage, part: number): Inspection {
  const { bytes, door } = message;
  if (door === 'fhir') return { text: readableText(bytes) };
  return inspect(context, {
    bytes,
    origin: originOf(message),
    release: context.store.release,
    part,
  });
}
