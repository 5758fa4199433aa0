import type { Merge } from '../ledger/ledger.js';
import { filling, mergeDraft, rewriteReferences } from '../ledger/merge.js';
import type { Draft, MergeRules } from '../ledger/placement.js';
import { referenceTo, type Workspace } from './workspace.js';

const PLAIN_RULES: MergeRules = { grow: [], keep: [], nested: [], choices: [] };

/**
 * Moves the resources of each absorbed order into the order that absorbed it. The message's drafts
 * are used only for the merge rules of their tables.
 */
export async function foldMergedOrders(
  workspace: Workspace,
  merges: readonly Merge[],
  drafts: Iterable<Draft>,
): Promise<void> {
  const rules = new Map<string, MergeRules>();
  for (const draft of drafts) rules.set(draft.resource.resourceType, draft.rules);
  for (const { survivor, moved, kept, types, ...merge } of merges) {
    const ids = [...moved.keys(), ...moved.values(), ...kept];
    await workspace.loadIds(ids, types);
    const storedId = (id: string): string => workspace.withId(id)?.id ?? id;
    const renamed = new Map(merge.renamed);
    for (const [oldId, id] of moved) {
      const old = workspace.withId(oldId);
      if (old) renamed.set(referenceTo(old), storedId(id));
    }
    for (const [oldId, id] of moved) {
      const old = workspace.withId(oldId);
      if (old === undefined) continue;
      const resource = rewriteReferences({ ...old, id: storedId(id) }, renamed);
      const draft = filling(resource, rules.get(old.resourceType) ?? PLAIN_RULES);
      workspace.put(mergeDraft(workspace.get(resource), draft), survivor);
      workspace.remove(old, survivor);
    }
    for (const id of kept) {
      const resource = workspace.withId(id);
      if (resource) workspace.put(rewriteReferences(resource, renamed), survivor);
    }
  }
}
