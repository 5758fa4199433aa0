import type { Intake } from '../../inbound/v2/intake.js';
import type { DestinationStatus } from '../../outbox/destination.js';
import type { Senders } from '../../inbound/v2/senders.js';
import type { Limits } from '../../common/limits.js';
import type { Release } from '../../fhir/resource.js';
import type { TableMapper } from '../../mapping/load.js';
import type { Store } from '../../store/store.js';

export interface ListenerState {
  readonly name: string;
  readonly address: string;
  readonly listening: boolean;
  readonly connections: number;
}

export interface FolderState {
  readonly folder: string;
  readonly waiting: number;
  readonly trouble?: string;
}

/** The running parts of this node, as they are at the moment of asking. */
export interface Monitor {
  listeners(): ListenerState[];
  folders(): FolderState[];
  /** @throws BridgeError when the store is away. */
  destinations(): Promise<DestinationStatus[]>;
}

/** What the console knows of its bridge. */
export interface ConsoleContext {
  readonly store: Store;
  readonly intake: Intake;
  readonly monitor: Monitor;
  readonly senders: Senders;
  readonly limits: Limits;
  /** @throws BridgeError where the site's own tables do not fit that release. */
  mapperFor(release: Release): TableMapper;
}
