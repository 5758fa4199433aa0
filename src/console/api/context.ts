import type { Intake } from '../../inbound/v2/intake.js';
import type { DestinationStatus } from '../../outbox/destination.js';
import type { Senders } from '../../inbound/v2/senders.js';
import type { Limits } from '../../common/limits.js';
import type { Release } from '../../fhir/resource.js';
import type { TableMapper } from '../../mapping/load.js';
import type { Store } from '../../store/store.js';
import type { FolderState, ListenerState, ReloadView } from '../routes/overview.js';

/** Tells the present state of this node's listeners, drop folders and destinations. */
export interface Monitor {
  listeners(): ListenerState[];
  folders(): FolderState[];
  /** The latest reloads, newest first. */
  reloads(): readonly ReloadView[];
  /** @throws BridgeError when the store is unavailable. */
  destinations(): Promise<DestinationStatus[]>;
}

/** The parts of a bridge that the console uses. */
export interface ConsoleContext {
  readonly store: Store;
  readonly intake: Intake;
  readonly monitor: Monitor;
  readonly senders: Senders;
  readonly limits: Limits;
  readonly hasModules: boolean;
  /** @throws BridgeError where the site's own tables do not fit that release. */
  mapperFor(release: Release): TableMapper;
}
