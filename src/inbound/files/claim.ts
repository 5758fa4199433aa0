import type { Leases } from '../../store/store.js';

/**
 * A lease that gives this node the sole right to one file name. It lapses if the node dies, and
 * another node then takes over.
 */
export class Claim {
  private readonly lost = new AbortController();
  private readonly timer: NodeJS.Timeout;
  private renewal: Promise<void> | undefined;

  private constructor(
    private readonly leases: Leases,
    private readonly lease: { name: string; owner: string; ms: number },
  ) {
    // While the store is away no other node can claim either, so a failed renewal is no loss.
    this.timer = setInterval(() => void this.renew().catch(() => undefined), lease.ms / 3);
  }

  static async take(leases: Leases, lease: Claim['lease']): Promise<Claim | undefined> {
    const taken = await leases.claim(lease.name, lease.owner, lease.ms);
    return taken ? new Claim(leases, lease) : undefined;
  }

  /** Aborted when the work must stop: we have given up, or another node has taken over. */
  get signal(): AbortSignal {
    return this.lost.signal;
  }

  giveUp(): void {
    this.lost.abort();
  }

  /**
   * Renews the lease.
   * @throws if another node has taken it.
   */
  async confirm(): Promise<void> {
    await this.renew();
    this.signal.throwIfAborted();
  }

  async release(): Promise<void> {
    clearInterval(this.timer);
    await this.renewal?.catch(() => undefined);
    // One that cannot be released lapses.
    await this.leases.release(this.lease.name, this.lease.owner).catch(() => undefined);
  }

  private renew(): Promise<void> {
    const { name, owner, ms } = this.lease;
    return (this.renewal ??= this.leases
      .claim(name, owner, ms)
      .then((held) => (held ? undefined : this.lost.abort()))
      .finally(() => (this.renewal = undefined)));
  }
}
