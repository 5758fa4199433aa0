/** Decides what one message does to an order's reports and their observations. */
import { quote, type Problem } from '../common/problem.js';
import type { Clock } from './clock.js';
import type { ReportChange } from './decision.js';
import type { OrganismName, ReportFacts, ResultsMode } from './facts.js';
import { Organisms } from './organisms.js';
import type { ObservationPlacement, ReportPlacement } from './placement.js';
import { ReportUpdate } from './report-update.js';
import { modeOf } from './report-versions.js';
import type { Moment, OrderState, ReportState, Version } from './state.js';

/** The ids of a report and of all its observations. */
export function reportIds(orderId: string, report: ReportState): string[] {
  const suffixes = [report.suffix, ...report.observations.flatMap((each) => each.suffixes)];
  return suffixes.map((suffix) => `${report.owner ?? orderId}-${suffix}`);
}

/** Where `Reports.close` puts its findings. */
interface Findings {
  readonly reportChanges: ReportChange[];
  readonly warnings: Problem[];
}

/** A susceptibility whose organism is looked up once all the message's reports are placed. */
interface Susceptibility {
  readonly placement: ObservationPlacement;
  readonly name: OrganismName;
  readonly panel: ReportState;
}

/** Places the reports of one message in one order, and links susceptibilities to their organisms. */
export class Reports {
  private readonly updates = new Map<ReportState, ReportUpdate>();
  private readonly susceptibilities: Susceptibility[] = [];
  private hasOrganisms = false;

  constructor(
    private readonly order: OrderState,
    private readonly clock: Clock,
  ) {}

  place(facts: ReportFacts, report: ReportState, moment: Moment): ReportPlacement {
    const prefix = `${report.owner ?? this.order.id}-`;
    const update = this.updates.get(report) ?? new ReportUpdate(report, prefix, this.clock);
    this.updates.set(report, update);

    const { stated, sent, received } = moment;
    const version: Version = { stated, sent, received, stage: facts.stage };
    const mode = modeOf(version, report.version, this.clock);
    if (mode === 'replace') {
      report.version = version;
      report.observedAt = facts.observedAt ?? report.observedAt;
    }
    const observations = update.add(facts, moment, mode);
    if (facts.organisms || facts.susceptibilities) this.noteCulture(facts, report, observations);
    return { id: prefix + report.suffix, mode, observations };
  }

  /** Completes the reports' state, and lists the changes that no draft will write. */
  close(
    results: ResultsMode | undefined,
    parent: OrderState | undefined,
    findings: Findings,
  ): void {
    const withdrawnIds = new Set<string>();
    for (const [report, update] of this.updates) {
      const { withdrawn, content, leftStanding, isCancelledInPart } = update.close(
        results ?? 'incremental',
      );
      // A FHIR client's report is stored as it was written.
      if (results === undefined) continue;
      if (leftStanding > 0) findings.warnings.push(leftStandingWarning(report, leftStanding));
      if (isCancelledInPart) findings.warnings.push(cancelledInPartWarning(report));
      if (withdrawn.length === 0 && content === undefined) continue;
      for (const id of withdrawn) withdrawnIds.add(id);
      findings.reportChanges.push({ id: update.prefix + report.suffix, withdrawn, content });
    }
    if (this.susceptibilities.length > 0 || this.hasOrganisms) {
      this.linkOrganisms(parent, withdrawnIds, findings);
    }
  }

  private noteCulture(
    { organisms = [], susceptibilities = [], panelOf }: ReportFacts,
    report: ReportState,
    placements: readonly ObservationPlacement[],
  ): void {
    const known = new Set(report.organisms?.map(({ suffix }) => suffix));
    for (const { observation, code, subId } of organisms) {
      const id = placements[observation]?.id ?? '';
      const suffix = id.slice(id.lastIndexOf('-') + 1);
      if (!known.has(suffix)) (report.organisms ??= []).push({ code, subId, suffix });
      this.hasOrganisms = true;
    }
    for (const { observation, organism } of susceptibilities) {
      const placement = placements[observation] as ObservationPlacement;
      if (typeof organism === 'number') placement.organismId = placements[organism]?.id;
      else this.susceptibilities.push({ placement, name: organism, panel: report });
    }
    if (panelOf !== undefined) report.panelOf ??= { ...panelOf };
  }

  private linkOrganisms(
    parent: OrderState | undefined,
    withdrawnIds: ReadonlySet<string>,
    findings: Findings,
  ): void {
    const { order } = this;
    const organisms = new Organisms(parent && parent !== order ? [order, parent] : [order]);
    for (const { placement, name, panel } of this.susceptibilities) {
      placement.organismId = organisms.find(name, panel)?.id;
    }
    for (const panel of order.reports) {
      const organism = panel.panelOf && organisms.find(panel.panelOf, panel);
      if (panel.panelOf === undefined || organism === undefined) continue;
      if (withdrawnIds.has(organism.id)) findings.warnings.push(orphanWarning(panel));
      if (panel.panelOf.isLinked) continue;
      panel.panelOf.isLinked = true;
      // The panel may have come before its culture.
      const [id = '', ...observations] = reportIds(order.id, panel);
      if (this.updates.get(panel)?.isNew) continue;
      const links = { organism: organism.id, observations };
      findings.reportChanges.push({ id, withdrawn: [], links });
    }
  }
}

function codeOf({ key }: ReportState): string {
  return quote(key.split('^')[0] ?? '');
}

function leftStandingWarning(report: ReportState, count: number): Problem {
  const results =
    count === 1 ? '1 earlier result, which stays' : `${count} earlier results, which stay`;
  const advice = `set the sender's "results" to snapshot or incremental to say what that means`;
  const reason = `the report ${codeOf(report)} leaves out ${results}; ${advice}`;
  return { code: 102, reason, location: { segment: 'OBR' } };
}

function cancelledInPartWarning(report: ReportState): Problem {
  const reason = `the report ${codeOf(report)} is cancelled, and its final results stay until the sender deletes them (OBX-11 D or W)`;
  return { code: 102, reason, location: { segment: 'OBR', field: 25 } };
}

function orphanWarning(panel: ReportState): Problem {
  const organism = `organism ${quote(panel.panelOf?.subId ?? '')} is withdrawn`;
  const reason = `${organism}, and its susceptibilities (${codeOf(panel)}) stay until the sender deletes them`;
  return { code: 102, reason, location: { segment: 'OBR' } };
}
