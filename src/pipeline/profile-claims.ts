import type { Profiles } from '../mapping/profiles.js';
import type { Workspace } from './workspace.js';

/** Decides each changed resource's claims afresh, since it may have come from several messages. */
export function claimProfiles(workspace: Workspace, profiles: Profiles): void {
  for (const { content, orderId } of workspace.writes()) {
    const resource = content?.resource;
    const claimed = resource && profiles.claim(resource);
    if (claimed !== undefined && claimed !== resource) workspace.put(claimed, orderId);
  }
}
