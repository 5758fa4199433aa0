/** Which status rule decided for each order group, and what it looked at. */
import { runToEnd } from '../../common/pausable.js';
import type { Placement } from '../../ledger/placement.js';
import { groupOrders } from '../../v2/grouping.js';
import { Group } from '../../v2/groups.js';
import type { Message } from '../../v2/message.js';
import type { Cursor } from '../from-v2/cursor.js';
import { readFacts, type Member } from '../from-v2/facts.js';
import { Run } from '../from-v2/run.js';
import { bareContext, Scope } from '../from-v2/scope.js';
import type { MessageType } from '../mapper.js';
import type { Fact, CompiledTables, Rule } from '../plan.js';

/** The rule that gave one order group its status. */
export interface StatusDecision {
  readonly rule: Rule | undefined;
  /** The filled fields that this rule and those before it name. */
  readonly lookedAt: readonly Cursor[];
  /** The fields that `$stage` was made from. */
  readonly stageFrom: readonly Cursor[];
}

/** The status decisions of a message, found by the id of a resource that states a status. */
export class Decisions {
  readonly #ofOrders: (StatusDecision | undefined)[] = [];
  readonly #ofTestsAndReports = new Map<string, StatusDecision | undefined>();

  constructor(
    plan: CompiledTables,
    message: Message,
    type: MessageType,
    placements: readonly (Placement | undefined)[],
  ) {
    const groups = groupOrders(message, type.kind === 'result');
    const header = groups[0]?.patient.parent ?? new Group(undefined, message.header);
    const context = bareContext({ kind: type.kind, family: type.family });
    const root = new Scope(new Run(message, 'UTC', undefined), context, header, undefined, '');
    const { members } = runToEnd(readFacts(plan, root, type, groups, undefined));
    for (const [order, own] of members.entries()) {
      const decisions = own.map((member) => decide(plan, root, member));
      const { groups = [], status } = placements[order] ?? {};
      this.#ofOrders.push(decisions.find(({ rule }) => rule?.result === status) ?? decisions[0]);
      for (const [n, { test, report }] of groups.entries()) {
        for (const target of [test, report]) {
          if (target === undefined || this.#ofTestsAndReports.has(target.id)) continue;
          this.#ofTestsAndReports.set(target.id, decisions[n]);
        }
      }
    }
  }

  /** A test or a report has its own group's; an order has that of the group whose status it took. */
  for(id: string, order: number): StatusDecision | undefined {
    return this.#ofTestsAndReports.get(id) ?? this.#ofOrders[order];
  }
}

function decide(
  { statusRules, facts }: CompiledTables,
  root: Scope,
  member: Member,
): StatusDecision {
  const stage = member.facts.report?.stage;
  const scope = root.in(member.group, bareContext({ ...root.context.variables, stage }));
  const stated = stage === undefined ? [] : cursorsOf(facts.reportStage, scope);
  const stageFrom =
    stated.length > 0
      ? stated
      : member.results.flatMap((group) => cursorsOf(facts.observationStage, scope.in(group)));
  const index = statusRules.findIndex(({ when }) => scope.holds(when));
  const paths = statusRules.slice(0, index + 1).flatMap(({ when }) => when.flat());
  const distinct = new Map(paths.map(({ path }) => [path.text, path]));
  const lookedAt = [...distinct.values()].flatMap((path) => {
    if (path.text === '$stage') return stageFrom;
    return path.kind === 'field' ? scope.select(path) : [];
  });
  return { rule: statusRules[index], lookedAt, stageFrom };
}

function cursorsOf({ source }: Fact, scope: Scope): Cursor[] {
  return source.flatMap(({ paths }) => paths.flatMap((path) => scope.select(path)));
}
