import type { ReportChange } from '../ledger/decision.js';
import type { DocumentChange } from '../ledger/documents.js';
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

/** Supersedes or cancels stored documents, and links them to a parent that came later. */
export async function changeDocuments(
  workspace: Workspace,
  changes: readonly DocumentChange[],
  mapper: Mapper,
): Promise<void> {
  await workspace.loadIds(
    changes.map(({ id }) => id),
    mapper.roles.typesOf('document'),
  );
  for (const { id, ...links } of changes) {
    const document = workspace.withId(id);
    if (document) workspace.put(mapper.reviseDocument(document, links), ownerOf(id));
  }
}
