import type { Limits } from '../../common/limits.js';
import type { Screener } from '../../cds/decision/screening.js';
import type { Mapper } from '../../mapping/mapper.js';
import type { Store } from '../../store/store.js';
import type { Destination } from '../../outbox/destination.js';
import type { Route } from '../../outbox/routes.js';
import type { Arrival } from '../../pipeline/receipt.js';
import type { Notifier } from '../../pipeline/writer.js';
import type { SenderRule, SenderSettings } from './senders.js';

export interface IntakeOptions {
  readonly store: Store;
  readonly mapper: Mapper;
  readonly limits?: Partial<Limits>;
  /** For every sender, as `--charset` and `--timezone` are. */
  readonly defaults?: SenderSettings;
  /** Every rule that matches is laid over the defaults, the more specific over the less. */
  readonly senders?: readonly SenderRule[];
  readonly destinations?: readonly Destination[];
  readonly routes?: readonly Route[];
  /** Judges each new order before it is stored and answered. */
  readonly screener?: Screener;
  /** Called once for each arrival, when its reply is ready. */
  readonly observe?: (arrival: Arrival) => void;
  /** Adds the notifications of subscriptions to each commit. */
  readonly notifier?: Notifier;
  /** Called after a commit that queued something for a destination: pass `outbox.wake`. */
  readonly queued?: (destination: string) => void;
}
