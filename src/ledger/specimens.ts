/** Recognises a specimen when a later message says more or less of it, so that it keeps its id. */
import type { OrderState, SpecimenState } from './state.js';

/** A standing order has ever more specimens. It remembers its first few and its latest. */
const FIRST_KEPT = 4;
const LATEST_KEPT = 12;

/** What one SPM, or one OBR with no SPM, says of a specimen. An absent text is ''. */
export interface SpecimenFacts {
  /** The id that the tables give it from this message alone. */
  readonly id: string;
  readonly type: string;
  readonly placer: string;
  readonly filler: string;
  /** YYYYMMDDHHMM, or as much of it as was sent. */
  readonly collectedAt: string;
}

/** The specimens of one order, as one message sees them. */
export class Specimens {
  /** From each id in this message to the stored one. */
  private readonly resolved = new Map<string, string>();
  /** Two specimens that one message states side by side are two. */
  private readonly claimed = new Set<SpecimenState>();

  /** `isRequest`: the message places the order, so its time of collection may be only a wish. */
  constructor(
    private readonly order: OrderState,
    private readonly isRequest: boolean,
  ) {}

  /** The id under which the specimen is stored. The order's state learns what is new about it. */
  idOf(stated: SpecimenFacts): string {
    let id = this.resolved.get(stated.id);
    if (id === undefined) this.resolved.set(stated.id, (id = this.learn(stated).id));
    return id;
  }

  private learn(stated: SpecimenFacts): SpecimenState {
    const specimens = (this.order.specimens ??= []);
    let known =
      specimens.find(({ id, otherIds }) => id === stated.id || otherIds?.includes(stated.id)) ??
      this.recognise(stated, specimens);
    if (known === undefined) {
      known = { id: stated.id, type: stated.type, isRequested: this.isRequest || undefined };
      if (specimens.push(known) > FIRST_KEPT + LATEST_KEPT) specimens.splice(FIRST_KEPT, 1);
    } else if (known.id !== stated.id && !known.otherIds?.includes(stated.id)) {
      known.otherIds = [...(known.otherIds ?? []).slice(-LATEST_KEPT), stated.id];
    }
    known.placer ??= stated.placer || undefined;
    known.filler ??= stated.filler || undefined;
    if (stated.collectedAt !== '' && (!this.isRequest || known.collectedAt === undefined)) {
      known.collectedAt = stated.collectedAt;
      if (!this.isRequest) delete known.isRequested;
    }
    this.claimed.add(known);
    return known;
  }

  /** The one stored specimen that nothing tells apart from the stated one. */
  private recognise(
    { type, placer, filler, collectedAt }: SpecimenFacts,
    specimens: readonly SpecimenState[],
  ): SpecimenState | undefined {
    const fits = (known = '', stated: string): boolean => !known || !stated || known === stated;
    const candidates = specimens.filter(
      (each) =>
        !this.claimed.has(each) &&
        each.type === type &&
        fits(each.placer, placer) &&
        fits(each.filler, filler),
    );
    const numbered = candidates.filter((each) => each.placer === placer || each.filler === filler);
    const timely = candidates.filter(
      ({ collectedAt: known = '' }) =>
        known.startsWith(collectedAt) || collectedAt.startsWith(known),
    );
    const requested = candidates.filter((each) => each.isRequested || this.isRequest);
    const found = [numbered, timely, requested].find((list) => list.length > 0);
    return found?.length === 1 ? found[0] : undefined;
  }
}
