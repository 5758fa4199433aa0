import type { ReportChange } from '../ledger/decision.js';
import { ownerOf } from '../ledger/ids.js';
import type { Mapper } from '../mapping/mapper.js';
import type { Workspace } from './workspace.js';

/** Withdraws observations, and writes a report's text again from the lines that now count. */
export async function changeReports(
  workspace: Workspace,
  changes: readonly ReportChange[],
  mapper: Mapper,
): Promise<void> {
  const observations = changes.flatMap(({ withdrawn, content, links }) => [
    ...withdrawn,
    ...(content?.texts.flatMap(({ lines }) => lines) ?? []),
    ...(links ? [links.organism, ...links.observations] : []),
  ]);
  const reports = changes.map(({ id }) => id);
  await workspace.loadIds(reports, mapper.roles.typesOf('report'));
  await workspace.loadIds(observations, mapper.roles.typesOf('observation'));
  for (const change of changes) {
    for (const resource of mapper.reviseReport(change, (id) => workspace.withId(id))) {
      workspace.put(resource, ownerOf(change.id));
    }
  }
}
