/** One ADT message on its way through the tables. */
import { runToEnd } from '../../common/pausable.js';
import { BridgeError, type Problem } from '../../common/problem.js';
import { adtScopeOf, idOfUnknownPatient } from '../../ledger/adt.js';
import { LedgerCache } from '../../ledger/cache.js';
import { ADT_ACTIONS, type AdtEvent, type MessageFacts } from '../../ledger/facts.js';
import type { Draft, Placement } from '../../ledger/placement.js';
import { groupPatients } from '../../v2/adt-groups.js';
import type { Group, OrderGroup } from '../../v2/groups.js';
import type { Message } from '../../v2/message.js';
import { linkedId } from '../linked-ids.js';
import type { MessageType, Reading, ReadOptions } from '../mapper.js';
import type { CompiledTables } from '../plan.js';
import { ResourceQueue } from './resource-queue.js';
import { FactReader, textAt } from './fact-reader.js';
import { patientOf, readFacts } from './facts.js';
import { finishDraft } from './finish-draft.js';
import { OrderContext } from './links.js';
import { Run, type Trace } from './run.js';
import { bareContext, Scope } from './scope.js';

/** Each MRG after a PID looks up all that PID's identifiers, so their product is limited. */
const MOST_LOOKUPS = 20_000;

export class AdtReading implements Reading {
  readonly facts: MessageFacts;
  readonly wantsOrders = false;
  readonly #root: Scope;
  /** One for each of `facts.adtEvents`. */
  readonly #groups: readonly OrderGroup[];

  constructor(
    private readonly plan: CompiledTables,
    message: Message,
    readonly type: MessageType,
    { timezone, authority }: ReadOptions,
    trace?: Trace,
  ) {
    const groups = groupPatients(message);
    const header = groups[0]?.patient.parent;
    if (header === undefined)
      throw new BridgeError(100, 'it names no patient: there is no PID', { segment: 'PID' });
    const run = new Run(message, timezone, trace, plan.clinicalFields);
    const context = bareContext({ kind: type.kind, family: type.family, authority });
    this.#root = new Scope(run, context, header, undefined, '');
    const code = this.#readerAt(header).code('adtAction');
    const action = ADT_ACTIONS.find((each) => each === code);
    this.#groups = action === undefined ? [] : groups;
    const pids = new Set(this.#groups.map((group) => group.patient));
    const patients = new Map([...pids].map((pid) => [pid, patientOf(this.#readerAt(pid))]));
    // Every group starts with a PID, so each gives one event.
    const adtEvents = this.#groups.flatMap((group): AdtEvent[] => {
      const patient = patients.get(group.patient);
      return action && patient ? [{ action, patient, ...this.#priorAndVisits(group) }] : [];
    });
    if (
      adtEvents.reduce((sum, { patient }) => sum + patient.identifiers.length, 0) > MOST_LOOKUPS
    ) {
      const reason = `its MRG and PID-3 make more than ${MOST_LOOKUPS} pairs; split it`;
      throw new BridgeError(104, reason, { segment: 'MRG' });
    }
    this.facts = { ...runToEnd(readFacts(plan, this.#root, type, [], undefined)).facts, adtEvents };
  }

  get warnings(): readonly Problem[] {
    const { message, warnings } = this.#root.run;
    return [...message.warnings, ...warnings.list()];
  }

  /** With no store, each PID gives its patient and visit, and there is nothing to merge or move. */
  *drafts(): Generator<Draft> {
    const made = new Set<string>();
    for (const [index, event] of (this.facts.adtEvents ?? []).entries()) {
      if (event.action !== 'update' || event.priorVisit !== undefined) {
        const reason =
          'a merge or a move needs the stored orders, which only serve has; the MRG is left out';
        this.#root.run.warn(207, reason, { segment: 'MRG' });
      }
      const id = idOfUnknownPatient(new LedgerCache(), this.facts, event);
      for (const draft of id === undefined ? [] : this.adtDrafts(index, id)) {
        if (made.size < made.add(draft.resource.id).size) yield draft;
      }
    }
  }

  adtDrafts(index: number, patientId: string): Draft[] {
    const { plan, facts } = this;
    const group = this.#groups[index] as OrderGroup;
    // The patient stands in for the order that the tables expect, and owns what an order would.
    const patient = { id: patientId, mode: 'replace' } as const;
    const placement: Placement = {
      side: 'placer',
      order: patient,
      response: patient,
      status: 'pending',
      first: false,
      patient,
      scope: adtScopeOf(facts),
      groups: [],
    };
    const groupFacts = { control: '', state: '', status: placement.status, codes: [] };
    const member = { group, facts: groupFacts, request: undefined, results: [], answers: [] };
    const queue = new ResourceQueue(this.plan.facts);
    this.#root.run.remembered.clear();
    const context = new OrderContext(plan, queue, this.#root, index, placement, [member]);
    for (const table of plan.resources) {
      const isOwn = table.per === 'patient' || (table.within === 'patient' && table.always);
      const isVisit = table.per === 'PV1' && facts.adtEvents?.[index]?.visit !== undefined;
      if (isOwn || isVisit) context.references(table, context.scope);
    }
    return [...queue.rest()].map((draft) => finishDraft(draft, plan, facts, placement.scope));
  }

  groupsOf(): Group[] {
    return [];
  }

  replyBody(): string[] {
    return [];
  }

  #priorAndVisits(group: Group): Omit<AdtEvent, 'action' | 'patient'> {
    const reader = this.#readerAt(group);
    const table = this.plan.resources.find(({ per }) => per === 'PV1');
    const suffixOf = (key: readonly string[]): string | undefined => {
      const nobody = { id: '', mode: 'fill' } as const;
      const identity = { key, universal: undefined, content: () => undefined };
      return table && linkedId(table, { order: nobody, patient: nobody, scope: '' }, identity);
    };
    return {
      priorIdentifiers: reader.identifiers('priorIdentifiers'),
      visit: suffixOf(table?.id.map((part) => textAt(part, reader.scope)) ?? []),
      priorVisit: suffixOf([reader.text('priorVisit'), reader.text('priorVisitAuthority')]),
    };
  }

  #readerAt(group: Group): FactReader {
    return new FactReader(this.plan.facts, this.#root.in(group));
  }
}
