/** Applies ADT events to the stored patients and visits, and to the orders that are theirs. */
import { toJson } from '../fhir/json.js';
import type { IdentifiedResource } from '../fhir/resource.js';
import { AdtLedger } from '../ledger/adt.js';
import { LedgerCache } from '../ledger/cache.js';
import { LedgerDecision } from '../ledger/decision.js';
import type { AdtEvent, MessageFacts } from '../ledger/facts.js';
import { patientStandIn } from '../ledger/ids.js';
import type { Draft, Mode } from '../ledger/placement.js';
import type { Reading } from '../mapping/mapper.js';
import { underAliases, withoutKnownIdentifiers } from './aliases.js';
import { LateValues } from './late-values.js';
import { withRetiredIdentifiers } from './patient-identifiers.js';
import { PatientRecords } from './patient-records.js';
import { mergeApart, recogniseOldTestData } from './test-traffic.js';
import { UnitOfWork, type Applied, type Ledger } from './unit-of-work.js';
import { namedBy, referenceTo } from './workspace.js';

/** Undefined if the message is about nobody whom the store knows, and has nothing to remember. */
export async function applyAdt(
  ledger: Ledger,
  reading: Reading,
  now: number,
): Promise<Applied | undefined> {
  const work = new AdtWork(ledger, reading, now);
  for (const [index, event] of (reading.facts.adtEvents ?? []).entries())
    await work.applyEvent(event, index);
  const { decision, patientIds } = work;
  if (patientIds.size + decision.alerts.length + decision.warnings.length === 0) return undefined;
  return { ...(await work.finish()), patientIds: [...patientIds] };
}

/** Runs one of the ledger's steps for the event in hand. */
export type AdtStep = <T>(run: (ledger: AdtLedger) => T) => Promise<T>;

class AdtWork extends UnitOfWork {
  readonly decision = new LedgerDecision(new LedgerCache());
  readonly patientIds = new Set<string>();
  private readonly facts: MessageFacts;

  constructor(
    private readonly context: Ledger,
    private readonly reading: Reading,
    now: number,
  ) {
    super(context, now);
    this.facts = { ...reading.facts, receivedAt: now };
    this.steps.push({ facts: this.facts, decision: this.decision });
  }

  async applyEvent(event: AdtEvent, index: number): Promise<void> {
    const { workspace, decision } = this;
    const { mapper } = this.context;
    const step: AdtStep = (run) => this.inLedger(event, run);
    const { patientId, priorIds, retired, isUnderMergedNumber, alert, warning } = await step(
      (ledger) => ledger.identify(),
    );
    if (alert) decision.alerts.push(alert);
    if (warning) decision.warnings.push(warning);
    if (patientId === undefined) return;

    const records = new PatientRecords(this.context, workspace, step, patientId);
    const [before, ...priors] = await records.patients([patientId, ...priorIds]);
    const isMerge = event.action !== 'move-visit' && retired.length > 0;
    const moved = isMerge ? [] : await records.moveVisit(event, priorIds[0] ?? patientId);
    if (moved === undefined) decision.alerts.push(UNKNOWN_VISIT);
    const priorPatients = isMerge ? priors.flatMap((each) => each ?? []) : [];
    const orderIds = new Set(moved);
    for (const { id } of priorPatients) {
      for (const orderId of await records.absorb(id)) orderIds.add(orderId);
    }
    if (isMerge) this.patientIds.add(patientId);
    // A merge of patients who have no resource yet is only remembered.
    if (before === undefined && priorPatients.length + orderIds.size === 0) return;
    this.patientIds.add(patientId);

    // The record that was merged away often has a made-up name, which must not become the survivor's.
    const patientMode = isUnderMergedNumber
      ? 'fill'
      : await step((ledger) => ledger.describePatient(patientId));
    const patient = await this.describe(index, patientId, patientMode, step);
    if (patient === undefined) return;
    let survivor = withRetiredIdentifiers(mapper, patient, {
      event,
      retired,
      priorPatients,
      at: this.facts.sentAt ?? this.now,
    });
    for (const prior of priorPatients) {
      workspace.put(mapper.withRelatives(prior, { survivor: patientId }), patientId);
      survivor = mapper.withRelatives(survivor, { absorbed: prior.id });
    }
    workspace.put(survivor, patientId);

    // Lists of orders show their patient's name and number, and are searched by them.
    const shown = (each: IdentifiedResource | undefined): string =>
      toJson(
        ['name', 'birthDate', 'patientNumber'].flatMap((role) =>
          each ? mapper.roles.values(each, role) : [],
        ),
      );
    if (isMerge || shown(before) !== shown(survivor)) {
      for (const orderId of await records.orderIdsOf(patientId)) orderIds.add(orderId);
    }
    await step((ledger) => ledger.assignOrders(orderIds, patientId));
  }

  /** Writes the PID onto the patient, and the PV1 onto its visit if that is stored. */
  private async describe(
    index: number,
    patientId: string,
    patientMode: Mode,
    step: AdtStep,
  ): Promise<IdentifiedResource | undefined> {
    const { workspace } = this;
    const { roles } = this.context.mapper;
    const standIn = patientStandIn(patientId);
    const { aliases: own = {} } = await step((ledger) => ledger.entryOf(patientId));
    const aliases = new Map(Object.entries(own));
    for (const type of roles.typesOf('patient')) aliases.set(standIn, `${type}/${patientId}`);
    const drafts = underAliases(this.reading.adtDrafts?.(index, standIn) ?? [], aliases);
    await workspace.load(drafts.map(({ resource }) => resource));

    const lateValues = new LateValues(this.decision, roles);
    // Drafts come in the order of their links, so a doctor or a ward follows what refers to it.
    let written = '';
    for (const each of drafts) {
      const { resource } = each;
      const stored = workspace.get(resource);
      let draft: Draft = { ...withoutKnownIdentifiers(each, stored), mode: patientMode };
      if (roles.is(resource, 'PV1')) {
        if (stored === undefined) continue;
        draft = {
          ...draft,
          mode: await step((ledger) => ledger.describeVisit(patientId, resource.id)),
        };
      }
      if (draft.isShared && !written.includes(`"${referenceTo(resource)}"`)) continue;
      mergeApart(workspace, draft, patientId);
      const merged = workspace.get(resource) as IdentifiedResource;
      if (draft.mode === 'fill' && !draft.isShared) lateValues.compare(resource.id, draft, merged);
      written += toJson(merged);
      this.stated.push(namedBy(referenceTo(resource)));
    }
    lateValues.report();
    return workspace.withId(patientId);
  }

  /** Runs `run` again until it has had every entry that it reads, and keeps what it writes. */
  private async inLedger<T>(event: AdtEvent, run: (ledger: AdtLedger) => T): Promise<T> {
    const { entries, facts } = this;
    for (;;) {
      if (facts.isTest) await recogniseOldTestData(entries, this.context.store);
      const cache = new LedgerCache(entries.values);
      const result = run(new AdtLedger(cache, facts, event));
      if (await entries.fetch(cache.missing)) continue;
      for (const [key, value] of cache.entries()) entries.set(key, value);
      return result;
    }
  }
}

const UNKNOWN_VISIT = {
  code: 101,
  reason:
    'no visit is named in MRG-5 or PV1-19, so no order was moved; check the orders of the patient in MRG-1',
  location: { segment: 'MRG', field: 5 },
} as const;
