import { describeProblem, type Problem } from '../../common/problem.js';
import type { LogRecord, Verdict } from '../../store/store.js';
import type { Message } from '../../v2/message.js';
import type { Inbound } from './inbound.js';
import { senderOf } from '../../pipeline/parties.js';

const MOST_PROBLEMS = 200;

export function logRecord(
  { bytes, origin, receivedAt, message }: Inbound,
  { outcome, problems, orderIds }: Verdict,
  replies: readonly Uint8Array[],
): LogRecord {
  const { application, facility } = senderOf(message);
  return {
    receivedAt,
    door: origin.door,
    source: origin.source,
    peer: origin.peer,
    application: application.name || application.universalId,
    facility: facility.name || facility.universalId,
    type: typeOf(message),
    controlId: message?.get('MSH-10') ?? '',
    charset: message?.charset ?? '',
    outcome,
    problems: distinct(problems),
    orderIds,
    bytes,
    replies,
  };
}

/** MSH-9 as `ORM^O01`. */
export function typeOf(message: Message | undefined): string {
  const type = message?.get('MSH-9.1').trim() ?? '';
  const event = message?.get('MSH-9.2').trim() ?? '';
  return (event === '' ? type : `${type}^${event}`).toUpperCase();
}

/** As plain data, each once: after a conflict the tables run, and warn, a second time. */
function distinct(problems: readonly Problem[]): Problem[] {
  const kept = new Map<string, Problem>();
  for (const { code, reason, location } of problems) {
    if (kept.size === MOST_PROBLEMS) break;
    const problem = { code, reason, location };
    kept.set(describeProblem(problem), problem);
  }
  return [...kept.values()];
}
