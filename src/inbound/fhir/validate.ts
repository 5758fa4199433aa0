/** Puts one statement before the ledger. */
import type { IdentifiedResource } from '../../fhir/resource.js';
import type { LedgerDecision } from '../../ledger/ledger.js';
import type { Draft, Placement, Target } from '../../ledger/placement.js';
import { referenceTo } from '../../pipeline/workspace.js';
import { RoundTripMatches } from './round-trip-matches.js';
import { keyOf, type UnitOfWork } from './unit-of-work.js';
import { objectionTo, type StepResult } from './rules.js';
import { pinned, timeOf, type StepMessage } from './statement.js';
import type { Step } from './steps.js';
import type { Subject } from './subjects.js';
import { refusal, type WriteRefusal } from './write.js';

export interface ValidatedStep extends StepResult {
  readonly orderId: string;
  readonly decision: LedgerDecision;
  readonly drafts: readonly Draft[];
}

/** @throws WriteRefusal */
export async function validate(
  work: UnitOfWork,
  about: Pick<ValidatedStep, 'subject' | 'step' | 'orderId'>,
  statement: StepMessage,
): Promise<ValidatedStep> {
  const { subject, step, orderId } = about;
  const before = await work.order(orderId);
  const time = timeOf(statement.facts, before, work.now);
  let objection: WriteRefusal | undefined;
  // On a tie the more advanced state wins, which may not be the one that came last.
  for (const sentAt of [time, time + 1]) {
    const facts = pinned(statement.facts, orderId, sentAt);
    const decision = await work.decide(facts);
    const [flag] = decision.flags;
    if (flag) throw refusal('unprocessable', 'subject', flag.reason, flag.code);
    const placements = decision.placements as Placement[];
    const drafts = [...statement.reading.drafts(placements)];
    decision.remember(drafts);
    const state = decision.stateOf(orderId);
    const ids = [...(state?.responses ?? []), ...(state?.tests ?? [])].map(({ id }) => id);
    await work.workspace.loadIds([orderId, ...ids], state?.types ?? []);
    const pairs = pair(work, subject, step, placements, drafts);
    const result = { subject, step, facts, before, placements, pairs };
    objection = objectionTo(work, result);
    if (objection === undefined) return { ...result, orderId, decision, drafts };
  }
  throw objection as WriteRefusal;
}

function pair(
  work: UnitOfWork,
  subject: Subject,
  step: Step,
  placements: readonly Placement[],
  drafts: readonly Draft[],
): Map<string, IdentifiedResource> {
  const all = drafts.map(({ resource }) => resource);
  const byId = new Map(all.map((draft) => [draft.id, draft]));
  const made = (targets: readonly (Target | undefined)[]): IdentifiedResource[] =>
    targets.flatMap((target) => byId.get(target?.id ?? '') ?? []);
  const groups = placements.flatMap((placement) => placement.groups);
  const matches = new RoundTripMatches(work, new Map(all.map((each) => [referenceTo(each), each])));

  const singles = placements.flatMap(({ order, response, patient }) => [order, response, patient]);
  const { order, response, patient } = subject;
  matches.match(made(singles), [order ?? [], response ?? [], patient ?? []].flat());
  matches.match(made(groups.map(({ test }) => test)), step.tests);
  const done = step.fulfilments.map(({ resource }) => resource);
  matches.match(all, done);
  for (const { report } of groups) {
    const paired = report && matches.pairs.get(report.id);
    const own = step.fulfilments.find(
      ({ resource }) => paired && keyOf(resource) === keyOf(paired),
    );
    const results = made(report?.observations ?? []);
    if (own?.observations.length !== results.length) continue;
    results.forEach((draft, n) => matches.match([draft], own.observations.slice(n, n + 1)));
  }
  matches.followLinks();
  return matches.pairs;
}
