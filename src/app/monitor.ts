import type { Outbox } from '../outbox/outbox.js';
import type { DestinationStatus } from '../outbox/destination.js';
import type { Monitor } from '../console/api/context.js';
import type { FolderState, ListenerState, ReloadView } from '../console/routes/overview.js';
import type { DropFolder } from '../inbound/files/watcher.js';
import type { Listener } from '../mllp/listener.js';
import { formatAddress } from '../mllp/socket.js';

const RELOADS_KEPT = 10;

/** Gives the console and the metrics the state of the listeners, drop folders and destinations. */
export class PartsMonitor implements Monitor {
  readonly openListeners = new Map<string, Listener>();
  readonly openFolders: DropFolder[] = [];
  private latestReloads: readonly ReloadView[] = [];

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

  reloads(): readonly ReloadView[] {
    return this.latestReloads;
  }

  /** @param fault Why the reload failed, if it did. */
  noteReload(fault?: string): void {
    this.latestReloads = [{ at: Date.now(), fault }, ...this.latestReloads].slice(0, RELOADS_KEPT);
  }

  destinations(): Promise<DestinationStatus[]> {
    return this.outbox.status();
  }
}
