import type { Applied } from '../pipeline/unit-of-work.js';
import type { OrderWrite } from '../pipeline/workspace.js';
import type { NewDelivery } from '../store/store.js';
import { encodeChanges } from './changes.js';
import type { Destination } from './destination.js';
import { Routes, type Addressee, type Route } from './routes.js';

interface V2Message {
  readonly bytes: Uint8Array;
  /** Its MSH-10. */
  readonly controlId: string;
  /** The orders whose earlier messages it must follow. */
  readonly orderIds: readonly string[];
}

/** Makes the deliveries that go into a commit. */
export class Dispatcher {
  readonly routes: Routes;
  private readonly servers: readonly string[];

  constructor(destinations: readonly Destination[] = [], routes: readonly Route[] = []) {
    this.servers = destinations.filter(({ kind }) => kind === 'fhir').map(({ name }) => name);
    this.routes = new Routes(routes);
  }

  /** The name of the MLLP destination for a message that the bridge writes to someone. */
  route(to: Addressee): string | undefined {
    return this.routes.to(to)?.destination;
  }

  /** The delivery of a message that the bridge has written. Undefined if no route leads there. */
  message(to: Addressee, message: V2Message): NewDelivery | undefined {
    const destination = this.route(to);
    if (destination === undefined) return undefined;
    const { controlId, orderIds, bytes: payload } = message;
    return { destination, orderIds, controlId, payload };
  }

  /**
   * For each FHIR server, one delivery for each order, so that a refusal holds back no other.
   * `from` is the server that the change came from, which is not sent its own change back.
   */
  changes({ resources, decision }: Applied, from?: string): NewDelivery[] {
    const servers = this.servers.filter((name) => name !== from);
    if (servers.length === 0) return [];
    const byOrder = new Map<string, { orderIds: string[]; writes: OrderWrite[] }>();
    for (const write of resources) {
      const { orderId } = write;
      const change = byOrder.get(orderId) ?? { orderIds: [orderId], writes: [] };
      byOrder.set(orderId, change);
      change.writes.push(write);
    }
    for (const { survivor, absorbed } of decision.merges) {
      byOrder.get(survivor)?.orderIds.push(absorbed);
    }
    return [...byOrder.values()].flatMap(({ orderIds, writes }) => {
      const payload = encodeChanges(writes);
      return servers.map((destination) => ({ destination, orderIds, controlId: '', payload }));
    });
  }
}
