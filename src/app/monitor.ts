import type { Outbox } from '../outbox/outbox.js';
import type { DestinationStatus } from '../outbox/destination.js';
import type { Monitor } from '../console/api/context.js';
import type { FolderState, ListenerState } from '../console/routes/overview.js';
import type { DropFolder } from '../inbound/files/folder.js';
import type { Listener } from '../mllp/listener.js';
import { formatAddress } from '../mllp/socket.js';

/** Gives the console and the metrics the state of the listeners, drop folders and destinations. */
export class PartsMonitor implements Monitor {
  readonly openListeners = new Map<string, Listener>();
  readonly openFolders: DropFolder[] = [];

  constructor(private readonly outbox: Outbox) {}

  listeners(): ListenerState[] {
    return Array.from(this.openListeners, ([name, listener]) => {
      const { host, port, listening, connections } = listener.status();
      return { name, address: formatAddress(host, port), listening, connections };
    });
  }

  folders(): FolderState[] {
    return this.openFolders.map((folder) => folder.status());
  }

  destinations(): Promise<DestinationStatus[]> {
    return this.outbox.status();
  }
}
