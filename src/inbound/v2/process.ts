/** Takes a v2 message through the pipeline. The intake, the workbench and replay all call this. */
import { applyAdt } from '../../pipeline/adt.js';
import type { Received } from '../../pipeline/commit.js';
import { senderOf } from '../../pipeline/parties.js';
import type { Findings } from '../../pipeline/result.js';
import { applyScreened, type VerdictSource } from '../../pipeline/screening.js';
import { applyToLedger, type Ledger, type LedgerInput } from '../../pipeline/unit-of-work.js';
import { withVerdicts } from '../../pipeline/verdicts.js';
import type { Message } from '../../v2/message.js';
import { refusalAsLogged } from './cut-short.js';
import type { Inbound } from './inbound.js';

/** Works out what the message changes. It commits nothing and builds no reply. */
export async function processMessage(
  site: Ledger & VerdictSource,
  { message, reading, refusal, flag, ignored, origin, settings, receivedAt: now }: Inbound,
): Promise<Findings> {
  const parsing = message?.warnings ?? [];
  if (refusal) return { refusals: [refusalAsLogged(refusal, origin)], warnings: parsing };
  if (ignored) return { warnings: [ignored] };
  if (reading === undefined) return { flags: flag && [flag], warnings: parsing };
  const context = settings.mappings
    ? { ...site, mapper: site.mapper.forSender(settings.mappings) }
    : site;
  if (reading.facts.adtEvents !== undefined) {
    const applied = await applyAdt(context, reading, now);
    if (applied === undefined) return { warnings: parsing };
    return { applied, warnings: [...applied.decision.warnings, ...reading.warnings] };
  }
  const input: LedgerInput = origin.samePatient
    ? {
        facts: { ...reading.facts, samePatient: true },
        drafts: (placements) => reading.drafts(placements),
      }
    : reading;
  const screened = await applyScreened(context, { source: 'v2', now }, (verdicts) =>
    applyToLedger(context, withVerdicts(input, verdicts, context.mapper.roles), now),
  );
  // A refusal of a message that the ledger does not know is only flagged.
  if (flag && screened.applied.orderIds.length === 0) return { flags: [flag], warnings: parsing };
  const deciding = screened.applied.decision.warnings;
  return {
    applied: screened.applied,
    ruleVerdicts: screened.ruleVerdicts,
    warnings: [...screened.warnings, ...parsing, ...deciding, ...reading.warnings],
  };
}

/** The message as the log lists it. */
export function receivedOf(inbound: Inbound): Received {
  const { bytes, origin, receivedAt, message, continuation } = inbound;
  const { application, facility } = senderOf(message);
  return {
    receivedAt,
    door: origin.door,
    source: origin.source,
    peer: origin.peer,
    isRetry: origin.isRetry,
    application: application.name || application.universalId,
    facility: facility.name || facility.universalId,
    type: typeOf(message),
    controlId: (continuation?.arrived ?? message)?.get('MSH-10') ?? '',
    charset: message?.charset ?? '',
    bytes,
  };
}

/** MSH-9 as `ORM^O01`. */
export function typeOf(message: Message | undefined): string {
  const type = message?.get('MSH-9.1').trim() ?? '';
  const event = message?.get('MSH-9.2').trim() ?? '';
  return (event === '' ? type : `${type}^${event}`).toUpperCase();
}
