/** One logged message, through today's tables and the ledger of the store that is being built. */
import { isUtf8 } from 'node:buffer';
import { describeProblem } from '../common/problem.js';
import { applyWrite, decodeWrite } from '../inbound/fhir/apply.js';
import { FhirUnitOfWork } from '../inbound/fhir/unit-of-work.js';
import { WriteRefusal } from '../inbound/fhir/write.js';
import { mayBeCutShort } from '../inbound/v2/cut-short.js';
import { examine, refusalFor, type Examiner, type Inbound } from '../inbound/v2/inbound.js';
import { processMessage } from '../inbound/v2/process.js';
import type { RuleVerdict } from '../ledger/verdicts.js';
import { commitOf } from '../pipeline/commit.js';
import type { Origin } from '../pipeline/receipt.js';
import { resultOf, type Result } from '../pipeline/result.js';
import type { Applied } from '../pipeline/unit-of-work.js';
import { Unavailable } from '../store/errors.js';
import type { Commit, LoggedMessage, Store, Verdict } from '../store/store.js';
import { verdictsOnArrival } from './logged-verdicts.js';
import { isWithin, type ReplayOptions } from './options.js';
import { wholeMessageOf } from './split-messages.js';

/** The result of running a logged message again. */
export interface Rerun extends Result {
  /** It was applied when it came, and today it is not, or not wholly. */
  readonly failure?: string;
}

/** Runs a logged message again. Undefined for one that was not applied when it came, and is not today. */
export async function rerun(
  logged: LoggedMessage,
  onto: Store,
  options: ReplayOptions,
): Promise<Rerun | undefined> {
  if (logged.door === 'fhir') return rerunWrite(logged, onto, options);
  // An ADT message is accepted, though it may name no order.
  const wasApplied =
    logged.outcome === 'accepted' || (logged.orderIds.length > 0 && logged.outcome !== 'duplicate');
  if (!wasApplied && !shouldRetry(logged, options)) return undefined;
  let inbound = reread(logged, options);
  if (wasApplied && inbound.links !== undefined && inbound.reading === undefined) {
    const whole = await wholeMessageOf(logged, options);
    if (whole?.isFirst) inbound = reread({ ...logged, bytes: whole.bytes }, options);
    else if (whole) return resultOf({});
  }
  if (!wasApplied && (await wasSentAgain(logged, inbound, options.store))) return undefined;
  const ruleVerdicts = await verdictsOnArrival(logged, inbound, options);
  const { verdict, applied } = await apply(inbound, onto, options, ruleVerdicts);
  // Today's settings ignore this message, so the resources that it once made are removed.
  if (wasApplied && inbound.ignored) return { verdict };
  // A message that is flagged only for someone to look at has been applied whole.
  const isWhole = applied?.decision.flags.length === 0 && verdict.orderIds.length > 0;
  if (wasApplied)
    return { verdict, applied, failure: isWhole ? undefined : failureOf(logged, verdict) };
  return verdict.orderIds.length > 0 || applied?.patientIds?.length
    ? { verdict, applied }
    : undefined;
}

/**
 * Applies a logged FHIR write again. Every accepted one counts, even with no order: a later write
 * may refer to its patient. A refused write stays refused, since its client was told so.
 */
async function rerunWrite(
  logged: LoggedMessage,
  store: Store,
  { mapper }: ReplayOptions,
): Promise<Rerun | undefined> {
  if (logged.outcome !== 'accepted') return undefined;
  const work = new FhirUnitOfWork({ store, mapper }, logged, logged.receivedAt);
  const { problems: warnings, ruleVerdicts } = logged;
  let result: Result;
  try {
    const { applied } = await applyWrite(work, decodeWrite(logged.bytes), ruleVerdicts);
    result = resultOf({ applied, warnings, ruleVerdicts });
  } catch (error) {
    if (!(error instanceof WriteRefusal)) throw error;
    result = resultOf({ flags: error.problems });
  }
  return { ...result, failure: failureOf(logged, result.verdict) };
}

/** The commit for a scratch store. It leaves out the message's bytes, since nobody reads that log. */
export function scratchCommit(logged: LoggedMessage, applied: Applied): Commit {
  const verdict = { outcome: logged.outcome, problems: [], orderIds: [] };
  return commitOf({ ...logged, bytes: new Uint8Array() }, { verdict, applied });
}

function shouldRetry(logged: LoggedMessage, { limit, refused }: ReplayOptions): boolean {
  const { outcome, resolution } = logged;
  if (outcome === 'duplicate' || !isWithin(limit ?? {}, logged)) return false;
  // A skipped message was answered AA, so its sender will not send it again.
  if (outcome === 'skipped') return true;
  // Version 0.1.0 only flagged an AE or AR that named no order.
  if (outcome === 'flagged' && logged.problems[0]?.location.segment === 'MSA') return true;
  if (outcome === 'flagged' && logged.type.startsWith('ADT')) return true;
  return refused === true && resolution === undefined && !mayBeCutShort(logged);
}

async function wasSentAgain(
  logged: LoggedMessage,
  { copyKey }: Inbound,
  store: Store,
): Promise<boolean> {
  const copy = copyKey === undefined ? undefined : await store.messageByKey(copyKey);
  return copy !== undefined && copy.id !== logged.id;
}

/** Parses and reads a logged message again, with today's tables and settings. */
export function reread(logged: LoggedMessage, examiner: Examiner): Inbound {
  const { bytes, source, peer, receivedAt, charset } = logged;
  const samePatient = logged.problems.some(({ kind }) => kind === 'same-patient');
  const origin: Origin = {
    door: logged.door === 'fhir' ? 'http' : logged.door,
    source,
    peer,
    samePatient,
  };
  let inbound = examine(bytes, origin, examiner);
  if (keepsLoggedCharset(logged, inbound))
    inbound = examine(bytes, { ...origin, charset }, examiner);
  return { ...inbound, receivedAt };
}

/**
 * Whether to decode a message in its logged character set. That may have come from a file's
 * byte-order mark or a request's Content-Type, which are not among the logged bytes. It stands,
 * unless a setting names another and the bytes leave room for doubt.
 */
function keepsLoggedCharset(
  { door, charset, bytes }: LoggedMessage,
  { message, settings }: Inbound,
): boolean {
  if (door === 'mllp' || charset === '' || message?.charset === charset) return false;
  if (settings.charset === undefined) return true;
  return charset === 'utf-8' ? isUtf8(bytes) : charset.startsWith('utf-');
}

/** Processes a message as the intake does, but with the verdicts that its sender was told. */
export async function apply(
  inbound: Inbound,
  store: Store,
  { mapper }: Examiner,
  recordedVerdicts: readonly RuleVerdict[] = [],
): Promise<Result> {
  const context = { store, mapper, recordedVerdicts };
  try {
    return resultOf(await processMessage(context, inbound));
  } catch (error) {
    if (error instanceof Unavailable) throw error;
    return resultOf(await processMessage(context, { ...inbound, ...refusalFor(error) }));
  }
}

function failureOf(was: LoggedMessage, now: Verdict): string | undefined {
  const isAsBefore = now.outcome === was.outcome && now.orderIds.length >= was.orderIds.length;
  if (now.outcome === 'accepted' || isAsBefore) return undefined;
  const [problem] = now.outcome === 'skipped' ? [] : now.problems;
  const cause = problem === undefined ? 'it names no order' : describeProblem(problem);
  return `message ${was.id} was ${was.outcome}, and today it is ${now.outcome}: ${cause}`;
}
