/** The last step for each resource of a message, once the rows have run. */
import { asTestData } from '../../fhir/test-data.js';
import type { MessageFacts } from '../../ledger/facts.js';
import type { Draft } from '../../ledger/placement.js';
import type { CompiledTables } from '../plan.js';

/** The draft with its profiles, and with the mark of test data. `scope` is that of its placement. */
export function finishDraft(
  draft: Draft,
  { profiles, release }: CompiledTables,
  { isTest }: MessageFacts,
  scope: string,
): Draft {
  const resource = profiles?.complete(draft.resource, scope) ?? draft.resource;
  return { ...draft, resource: isTest ? asTestData(resource, release) : resource };
}
